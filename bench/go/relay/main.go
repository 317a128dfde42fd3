// A plain TCP relay, which reads and writes as any server must. With -delay it stands for a long way.
package main

import (
	"flag"
	"log"
	"net"
	"sync"
	"time"
)

var (
	address = flag.String("address", "", "where to listen")
	target  = flag.String("to", "", "where to connect")
	delay   = flag.Duration("delay", 0, "each way")
)

const batchSize = 256 * 1024

var buffers = sync.Pool{New: func() any { return new([batchSize]byte) }}

func main() {
	flag.Parse()
	listener, err := net.Listen("tcp", *address)
	for err == nil {
		var near net.Conn
		if near, err = listener.Accept(); err == nil {
			go join(near)
		}
	}
	log.Fatal(err)
}

func join(near net.Conn) {
	far, err := net.Dial("tcp", *target)
	if err != nil {
		near.Close()
		return
	}
	pass := passNow
	if *delay > 0 {
		pass = passLate
	}
	go pass(near, far)
	pass(far, near)
}

func passNow(from, to net.Conn) {
	buffer := buffers.Get().(*[batchSize]byte)
	defer buffers.Put(buffer)
	defer to.Close()
	for {
		size, err := from.Read(buffer[:])
		if err != nil {
			return
		}
		to.Write(buffer[:size])
	}
}

func passLate(from, to net.Conn) {
	type parcel struct {
		bytes []byte
		due   time.Time
	}
	underWay := make(chan parcel, 4096)
	defer close(underWay)
	go func() {
		defer to.Close()
		for next := range underWay {
			time.Sleep(time.Until(next.due))
			to.Write(next.bytes)
		}
	}()
	buffer := make([]byte, batchSize)
	for {
		size, err := from.Read(buffer)
		if err != nil {
			return
		}
		underWay <- parcel{append([]byte(nil), buffer[:size]...), time.Now().Add(*delay)}
	}
}
