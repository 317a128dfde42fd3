// The least that serves `ssh -L` to one key with gliderlabs/ssh: `gliderlabs ADDRESS HOST_KEY USER_KEY.pub`.
package main

import (
	"log"
	"os"

	"github.com/gliderlabs/ssh"
)

func main() {
	line, err := os.ReadFile(os.Args[3])
	check(err)
	allowed, _, _, _, err := ssh.ParseAuthorizedKey(line)
	check(err)
	server := ssh.Server{
		Addr:                        os.Args[1],
		PublicKeyHandler:            func(_ ssh.Context, key ssh.PublicKey) bool { return ssh.KeysEqual(key, allowed) },
		LocalPortForwardingCallback: func(ssh.Context, string, uint32) bool { return true },
		ChannelHandlers:             map[string]ssh.ChannelHandler{"direct-tcpip": ssh.DirectTCPIPHandler},
	}
	check(server.SetOption(ssh.HostKeyFile(os.Args[2])))
	check(server.ListenAndServe())
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
