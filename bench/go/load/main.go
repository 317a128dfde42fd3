// The load on a server: `load [flags] logins|idle|busy|ping`. A client in Go takes a fraction of the
// CPU that one in Node does, and so leaves the cores to the server. It prints its results as JSON.
package main

import (
	"encoding/json"
	"flag"
	"log"
	"os"
	"sync"
	"time"
)

var (
	address     = flag.String("address", "", "the server")
	isPlain     = flag.Bool("plain", false, "the server is a relay to the destination, without SSH")
	keyFile     = flag.String("key", "", "the private key")
	user        = flag.String("user", "", "the username")
	accounts    = flag.Int64("accounts", 0, "if set, a number below this is added to the username")
	destination = flag.String("destination", "", "where to serve the forwards; without it none is opened")
	atOnce      = flag.Int("at-once", 16, "logins under way")
	tunnels     = flag.Int64("tunnels", 0, "how many to hold")
	direction   = flag.String("direction", "down", "of busy tunnels")
	duration    = flag.Duration("for", 3*time.Second, "how long")
)

var modes = map[string]func(){"logins": logins, "idle": idle, "busy": busy, "ping": ping}

func main() {
	flag.Parse()
	modes[flag.Arg(0)]()
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func report(result any) {
	must(0, json.NewEncoder(os.Stdout).Encode(result))
}

func inParallel(loop func()) {
	var loops sync.WaitGroup
	for i := 0; i < *atOnce; i++ {
		loops.Add(1)
		go func() {
			defer loops.Done()
			loop()
		}()
	}
	loops.Wait()
}
