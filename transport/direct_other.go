//go:build !unix

package transport

import "net"

func directWriter(net.Conn) func([]byte) int { return nil }
