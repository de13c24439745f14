module gostd/bench

go 1.26
