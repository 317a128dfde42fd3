package main

import "time"

// ping reports the milliseconds that each of a series of small messages takes there and back.
func ping() {
	serveDestination(echo)
	forward, _ := openTunnel(0)
	roundTrip(forward)
	var times []float64
	for begin := time.Now(); time.Since(begin) < *duration; time.Sleep(time.Millisecond) {
		start := time.Now()
		roundTrip(forward)
		times = append(times, 1000*time.Since(start).Seconds())
	}
	report(times)
}
