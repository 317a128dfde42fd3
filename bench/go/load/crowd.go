package main

import (
	"io"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// settling lets windows grow and buffers fill before busy tunnels are measured.
const settling = 5 * time.Second

func openAll(use func(net.Conn)) []net.Conn {
	forwards := make([]net.Conn, *tunnels)
	var next atomic.Int64
	inParallel(func() {
		for number := next.Add(1); number <= *tunnels; number = next.Add(1) {
			forwards[number-1], _ = openTunnel(number)
			use(forwards[number-1])
		}
	})
	return forwards
}

// idle holds tunnels until its input ends.
func idle() {
	serveDestination(echo)
	report(len(openAll(roundTrip)))
	io.Copy(io.Discard, os.Stdin)
}

// busy floods every tunnel one way, and reports the bytes a second that each receiver gets.
func busy() {
	var farEnds []net.Conn
	var lock sync.Mutex
	serveDestination(func(conn net.Conn) {
		lock.Lock()
		farEnds = append(farEnds, conn)
		lock.Unlock()
		must(io.CopyN(conn, conn, 32))
		select {}
	})
	nearEnds := openAll(roundTrip)
	lock.Lock()
	senders, receivers := farEnds, nearEnds
	if *direction == "up" {
		senders, receivers = nearEnds, farEnds
	}

	block := make([]byte, 32*1024)
	received := make([]atomic.Int64, *tunnels)
	for index := range received {
		go pour(senders[index], block)
		go count(receivers[index], &received[index])
	}
	time.Sleep(settling)
	report("measuring")
	for index := range received {
		received[index].Store(0)
	}
	start := time.Now()
	time.Sleep(*duration)
	rates := make([]float64, *tunnels)
	for index := range received {
		rates[index] = float64(received[index].Load()) / time.Since(start).Seconds()
	}
	report(rates)
	io.Copy(io.Discard, os.Stdin)
}

func pour(conn net.Conn, block []byte) {
	// Thousands of full buffers of the usual size would put the kernel's TCP short of memory.
	if socket, isSocket := conn.(*net.TCPConn); isSocket {
		must(0, socket.SetWriteBuffer(64*1024))
	}
	for {
		must(conn.Write(block))
	}
}

func count(conn net.Conn, total *atomic.Int64) {
	buffer := make([]byte, 32*1024)
	for {
		total.Add(int64(must(conn.Read(buffer))))
	}
}
