package transport

import (
	"net"
	"slices"
	"sync"
)

// maxLobby bounds the accepted connections that are neither links nor raw
// clients. One more closes the oldest from the host that has the most, so that
// idle connections cannot keep a peer out.
const maxLobby = 256

type lobby struct {
	mu      sync.Mutex
	waiting []visitor // oldest first
}

type visitor struct {
	conn net.Conn
	host string
}

func (l *lobby) enter(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.waiting) >= maxLobby {
		i := l.oldestOfBusiestHost()
		_ = l.waiting[i].conn.Close()
		l.waiting = slices.Delete(l.waiting, i, i+1)
	}
	l.waiting = append(l.waiting, visitor{conn, hostOf(conn)})
}

func (l *lobby) leave(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.waiting = slices.DeleteFunc(l.waiting, func(v visitor) bool { return v.conn == conn })
}

func (l *lobby) oldestOfBusiestHost() int {
	counts, most := map[string]int{}, 0
	for _, v := range l.waiting {
		counts[v.host]++
		most = max(most, counts[v.host])
	}
	return slices.IndexFunc(l.waiting, func(v visitor) bool { return counts[v.host] == most })
}

// hostOf leaves out the port, so that repeated failures read the same.
func hostOf(conn net.Conn) string {
	address := conn.RemoteAddr().String()
	if host, _, err := net.SplitHostPort(address); err == nil {
		return host
	}
	return address
}
