// Command bench measures Go on the suite named by its argument, and prints its
// samples as measure.ts does. It prints {} for a suite that Go has no part in.
package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"time"
)

type job struct {
	id   int
	name string
	done bool
}

var methods = []string{"GET", "POST", "PUT", "DELETE"}
var paths []string

func logging(handler slog.Handler, level slog.Level, child bool) func(int) {
	root := slog.New(handler)
	return func(n int) {
		for i := range n {
			logger := root
			if child {
				logger = root.With(slog.Int("request", i), slog.String("user", methods[i&3]))
			}
			logger.LogAttrs(context.Background(), level, "request served",
				slog.String("method", methods[i&3]), slog.String("path", paths[i&63]),
				slog.Int("status", 200+i&255), slog.Float64("ms", float64(i&4095)/100),
				slog.Bool("cached", i&1 == 0))
		}
	}
}

func stream[T any](capacity, senders int, value func(int) T) func(int) {
	return func(n int) {
		ch := make(chan T, capacity)
		for range senders {
			go func() {
				for i := range n / senders {
					ch <- value(i)
				}
			}()
		}
		for range n / senders * senders {
			<-ch
		}
	}
}

func number(i int) float64 { return float64(i) + 0.5 }

func roundTrip(n int) {
	ping, pong := make(chan int, 1), make(chan int, 1)
	go func() {
		for range n {
			pong <- <-ping
		}
	}()
	for i := range n {
		ping <- i
		<-pong
	}
}

func mutex(n int) {
	var mu sync.Mutex
	var group sync.WaitGroup
	for range 100 {
		group.Go(func() {
			for range n / 100 {
				mu.Lock()
				mu.Unlock()
			}
		})
	}
	group.Wait()
}

func timeout(n int) {
	parent, stop := context.WithCancel(context.Background())
	defer stop()
	for range n {
		_, cancel := context.WithTimeout(parent, 5*time.Second)
		cancel()
	}
}

func main() {
	for i := range 64 {
		paths = append(paths, fmt.Sprint("/api/users/", i*7919))
	}
	objects := slog.NewJSONHandler(io.Discard, nil)
	work := map[string]func(int){
		"log: JSON":                           logging(objects, slog.LevelInfo, false),
		"log: text":                           logging(slog.NewTextHandler(io.Discard, nil), slog.LevelInfo, false),
		"log: disabled call":                  logging(objects, slog.LevelDebug, false),
		"log: child and one line":             logging(objects, slog.LevelInfo, true),
		"chan: rendezvous":                    stream(0, 1, number),
		"sync: mutex among 100 tasks":         mutex,
		"context: timeout, then cancel":       timeout,
		"workers: numbers":                    stream(1024, 1, number),
		"workers: objects":                    stream(1024, 1, func(i int) job { return job{i, methods[i&3], i&1 == 0} }),
		"workers: blocking round trip":        roundTrip,
		"workers: numbers from eight threads": stream(1024, 8, number),
	}[os.Args[1]]
	result := map[string][]float64{}
	for round := 0; work != nil && round <= 10; round++ {
		const n = 200_000
		start := time.Now()
		work(n)
		if round > 0 {
			result["Go"] = append(result["Go"], float64(time.Since(start))/n)
		}
	}
	json.NewEncoder(os.Stdout).Encode(result)
}
