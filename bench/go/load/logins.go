package main

import (
	"sync/atomic"
	"syscall"
	"time"
)

// logins logs in and out as fast as the server lets it.
func logins() {
	visit := func(number int64) { logIn(number).Close() }
	if *destination != "" {
		serveDestination(echo)
		visit = func(number int64) {
			forward, tunnel := openTunnel(number)
			roundTrip(forward)
			tunnel.Close()
		}
	}
	var count atomic.Int64
	start := time.Now()
	inParallel(func() {
		for time.Since(start) < *duration {
			visit(count.Add(1))
		}
	})
	report(map[string]any{
		"logins":     count.Load(),
		"seconds":    time.Since(start).Seconds(),
		"cpuSeconds": cpuSeconds(),
	})
}

func cpuSeconds() float64 {
	var usage syscall.Rusage
	must(0, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()
}
