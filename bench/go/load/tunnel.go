package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"sync"

	"golang.org/x/crypto/ssh"
)

var (
	key     ssh.Signer
	readKey sync.Once
)

func logIn(number int64) *ssh.Client {
	readKey.Do(func() { key = must(ssh.ParsePrivateKey(must(os.ReadFile(*keyFile)))) })
	name := *user
	if *accounts > 0 {
		// A stride, so that a short run meets accounts from all over a long list.
		name = fmt.Sprint(name, number*7919%*accounts)
	}
	return must(ssh.Dial("tcp", *address, &ssh.ClientConfig{
		User:            name,
		Auth:            []ssh.AuthMethod{ssh.PublicKeys(key)},
		HostKeyCallback: ssh.InsecureIgnoreHostKey(),
		Config: ssh.Config{
			KeyExchanges: []string{"curve25519-sha256@libssh.org"},
			Ciphers:      []string{"aes128-gcm@openssh.com"},
		},
	}))
}

// openTunnel logs in and opens one forward. Closing the second result ends both.
func openTunnel(number int64) (net.Conn, io.Closer) {
	if *isPlain {
		conn := must(net.Dial("tcp", *address))
		return conn, conn
	}
	client := logIn(number)
	return must(client.Dial("tcp", *destination)), client
}

func serveDestination(serve func(net.Conn)) {
	listener := must(net.Listen("tcp", *destination))
	go func() {
		for {
			go func(conn net.Conn) {
				defer conn.Close()
				serve(conn)
			}(must(listener.Accept()))
		}
	}()
}

func echo(conn net.Conn) {
	// Hides the socket from io.Copy, which would open a pipe for each.
	plain := struct{ io.ReadWriter }{conn}
	io.CopyBuffer(plain, plain, make([]byte, 64))
}

func roundTrip(conn net.Conn) {
	message := make([]byte, 32)
	must(conn.Write(message))
	must(io.ReadFull(conn, message))
}
