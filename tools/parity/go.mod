module gostd/parity

go 1.26
