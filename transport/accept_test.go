package transport

import (
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestRawClientsGetEveryByte(t *testing.T) {
	a := startSite(t, Config{Site: "1", Raw: echoRaw})
	for _, text := range []string{
		"<alert/>", "\xEF\xBB\xBF<?xml?>", "\xFF\xFE<\x00a\x00", "\x00<\x00a", "\r\n  <alert>see HTTP/1.1</alert>",
		"WGUS43 KLOT\n<alert/>", "hello", "<a>" + strings.Repeat("x", 1<<20),
	} {
		require.True(t, ask(t, connect(t, a.addr), text) == "raw():"+text, "%.40q", text)
	}
	require.Equal(t, "error: this is not CAP XML\n", ask(t, connect(t, a.addr), "\x00\x03<alert/>"))
}

func TestHTTPIsNeverRaw(t *testing.T) {
	a := startSite(t, Config{Site: "1", Raw: echoRaw})
	for _, line := range []string{
		"POST / HTTP/1.1", "GET /<alert> HTTP/1.0", "PRI * HTTP/2.0", "\r\nM-SEARCH * HTTP/1.1", "x!~ / http/1.1",
		"POST /" + strings.Repeat("a", 100_000) + " HTTP/1.1", strings.Repeat("A", 100_000) + " / HTTP/1.1",
	} {
		request := line + "\r\nHost: localhost\r\n\r\n<alert/>"
		require.Equal(t, httpAnswer, ask(t, connect(t, a.addr), request), "%.40q", line)
		for n := 1; n <= min(len(request), maxSniff); n++ {
			require.NotEqual(t, openingRaw, classify([]byte(request[:n]), false), "after %d bytes of %.40q", n, line)
		}
	}
}

func TestCrowdDoesNotKeepAPeerOut(t *testing.T) {
	var serving sync.WaitGroup
	serving.Add(maxRawClients)
	a := startSite(t, Config{Site: "1", Timeout: time.Hour, Raw: func(conn net.Conn) { serving.Done(); echoRaw(conn) }})
	for range maxRawClients {
		_, err := io.WriteString(connect(t, a.addr), "<")
		require.NoError(t, err)
	}
	serving.Wait()
	require.Contains(t, ask(t, connect(t, a.addr), "<alert/>"), "try again")

	oldest := connect(t, a.addr)
	for range maxLobby + 10 {
		connect(t, a.addr)
	}
	_, err := oldest.Read(make([]byte, 1))
	require.ErrorIs(t, err, io.EOF)
	requireExchange(t, a, startSite(t, Config{Site: "2", Peers: at("1", a.addr)}))
}

func TestLobbyEvictsFromTheBusiestHost(t *testing.T) {
	l := lobby{waiting: []visitor{{host: "peer"}, {host: "crowd"}, {host: "other"}, {host: "crowd"}}}
	require.Equal(t, 1, l.oldestOfBusiestHost())
}

func TestSlowOpenerIsSentAway(t *testing.T) {
	for opening, want := range map[string]string{"PO": "no CAP XML arrived within 5s", magic: ""} {
		synctest.Test(t, func(t *testing.T) {
			transport, err := Start(Config{Site: "1"})
			require.NoError(t, err)
			defer transport.Close()
			client, server := net.Pipe()
			go func() {
				s := newStream(t.Context(), server, transport.cfg.handshakeTime())
				_, _, _ = transport.serve(s)
				s.discard()
			}()
			start := time.Now()
			_, _ = io.WriteString(client, opening)
			answer, _ := io.ReadAll(client)
			require.Contains(t, string(answer), want)
			require.Equal(t, minHandshakeTime+lingerTime, time.Since(start))
		})
	}
}
