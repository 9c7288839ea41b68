package transport

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/linkproxy"
)

func noise(seed byte, size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(b)
	return b
}

func TestMessagesArriveWholeAndInOrder(t *testing.T) {
	network := newNetwork(t)
	for name, ends := range map[string][2]Config{
		"plain":      {},
		"compressed": {{Compress: true}, {}},
		"TLS":        {{TLS: network.site("1")}, {TLS: network.site("2")}},
	} {
		t.Run(name, func(t *testing.T) {
			a, b, _ := pair(t, ends[0], ends[1])
			random := rand.New(rand.NewPCG(1, 2))
			sizes := []int{0, 1, maxPart - 1, maxPart, maxPart + 1, 3 * maxPart, 1 << 20}
			for range 300 {
				sizes = append(sizes, random.IntN(1<<random.IntN(15)))
			}
			var sent [][]byte
			for i, size := range sizes {
				msg := noise(byte(i%7), size)
				sent = append(sent, bytes.Clone(msg))
				a.link("2").Send(msg)
				clear(msg) // the sender may reuse its buffer at once
			}
			for i, want := range sent {
				require.True(t, bytes.Equal(want, b.receive()), "message %d", i)
			}
			requireExchange(t, a, b)
		})
	}
}

func TestMessageSizeLimit(t *testing.T) {
	a, b, _ := pair(t, Config{}, Config{})
	a.link("2").Send(make([]byte, maxMessage))
	require.Equal(t, maxMessage, len(b.receive()))
	a.link("2").Send(make([]byte, maxMessage+1))
	a.awaitClose("larger than the limit of 16 MiB")
}

func TestCompressionRemembersEarlierMessages(t *testing.T) {
	a, b, line := pair(t, Config{Refresh: time.Hour}, Config{Refresh: time.Hour, Compress: true})
	msg := noise(1, 3000)
	a.link("2").Send(msg)
	b.receive()
	before := line.Bytes(linkproxy.Forward)
	a.link("2").Send(msg)
	require.Equal(t, msg, b.receive())
	require.Less(t, line.Bytes(linkproxy.Forward)-before, int64(150))
}

func TestSlowPeerOverflowsAlone(t *testing.T) {
	release := make(chan struct{})
	defer close(release)
	a, _, _ := pair(t, Config{}, Config{Received: func(*Link, []byte) { <-release }})
	c := startSite(t, Config{Site: "3", Peers: at("1", a.addr)})
	slow, msg := a.link("2"), make([]byte, 1<<20)
	for i := 0; slow.isOpen(); i++ {
		require.Less(t, i, 200)
		slow.Send(msg)
		requireExchange(t, a, c)
	}
	a.awaitClose("too slow")
}

func TestCloseDeliversTheQueueAndTheReason(t *testing.T) {
	a, b, _ := pair(t, Config{}, Config{})
	l := a.link("2")
	for i := range 100 {
		l.Send(fmt.Append(nil, i))
	}
	l.Close(errors.New("removed from\x1b the network"))
	l.Send([]byte("too late"))
	b.awaitClose("site 1 closed the link: removed from  the network")
	require.Len(t, b.messages, 100)
	a.awaitClose("removed")

	b.link("1")
	a.link("2").Send([]byte("last"))
	a.Close()
	b.awaitClose("the site is stopping")
	require.Len(t, b.messages, 101)
}

func TestDeadLinkIsNoticedAndComesBack(t *testing.T) {
	quick := Config{Timeout: 500 * time.Millisecond}
	a, b, line := pair(t, quick, quick)
	line.BlackHole(linkproxy.Both)
	a.awaitClose("nothing heard for 500ms")
	b.awaitClose("nothing heard for 500ms")
	line.Heal()
	requireExchange(t, a, b)
}

// pipeLinks runs both ends of a link in memory, on the test's fake clock.
// wrap stands between the first end and the pipe.
func pipeLinks(t *testing.T, first, second Config, wrap func(net.Conn) net.Conn) (a, b *Link) {
	near, far := net.Pipe()
	start := func(conn net.Conn, cfg Config, remote hello) *Link {
		cfg.Site = "x"
		cfg, err := cfg.withDefaults()
		require.NoError(t, err)
		s := &socket{Conn: conn}
		l := newLink(&stream{socket: s, conn: s, in: &frameReader{src: s}}, remote, &cfg)
		go l.run(&cfg, nil)
		t.Cleanup(func() { l.abort(errLinkClosed); time.Sleep(time.Minute) })
		return l
	}
	return start(wrap(near), first, hello{timeout: second.Timeout}), start(far, second, hello{timeout: first.Timeout})
}

// modem writes at 64 kbit/s and counts.
type modem struct {
	net.Conn
	bytes chan int // the size of each write
}

func newModem() *modem { return &modem{bytes: make(chan int, 1<<16)} }

func (m *modem) wrap(conn net.Conn) net.Conn { m.Conn = conn; return m }

func (m *modem) Write(p []byte) (int, error) {
	m.bytes <- len(p)
	for sent := 0; sent < len(p); sent += 800 {
		packet := p[sent:min(sent+800, len(p))]
		time.Sleep(time.Duration(len(packet)) * time.Second / 8000)
		if _, err := m.Conn.Write(packet); err != nil {
			return sent, err
		}
	}
	return len(p), nil
}

var lan = Config{Refresh: 200 * time.Millisecond, Timeout: time.Second}

func TestSlowMessageAndBusyReceiverAreNotSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		got := make(chan int, 1)
		receiver := lan
		receiver.Received = func(_ *Link, msg []byte) { time.Sleep(time.Minute); got <- len(msg) }
		a, b := pipeLinks(t, lan, receiver, newModem().wrap)
		a.Send(make([]byte, 2<<20))
		time.Sleep(10 * time.Minute)
		require.True(t, a.isOpen() && b.isOpen())
		require.Equal(t, 2<<20, <-got)
	})
}

func TestPatientEndRefreshesForAnImpatientOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := pipeLinks(t, Config{Refresh: time.Minute, Timeout: time.Hour}, lan, newModem().wrap)
		time.Sleep(5 * time.Minute)
		require.True(t, a.isOpen() && b.isOpen())
	})
}

func TestRefreshIsSmallAndOnlyOnAQuietLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		wan, line := Config{Refresh: 5 * time.Second, Timeout: 30 * time.Second}, newModem()
		a, _ := pipeLinks(t, wan, wan, line.wrap)
		time.Sleep(61 * time.Second)
		require.Len(t, line.bytes, 12)
		for range 12 {
			require.Equal(t, 6, <-line.bytes)
		}
		for range 20 {
			a.Send([]byte("busy"))
			time.Sleep(3 * time.Second)
		}
		require.Len(t, line.bytes, 20)
	})
}

// frozen is a connection whose process is stopped during each of its first reads.
type frozen struct {
	net.Conn
	stops int
}

func (f *frozen) Read(p []byte) (int, error) {
	if f.stops == 0 {
		return f.Conn.Read(p)
	}
	f.stops--
	time.Sleep(time.Minute)
	return 0, os.ErrDeadlineExceeded
}

func TestOwnStopIsNotThePeersSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := net.Pipe()
		s := &socket{Conn: &frozen{near, 10}}
		s.watch(time.Second)
		start := time.Now()
		_, err := s.Read(make([]byte, 1))
		require.EqualError(t, err, "nothing heard for 1s")
		require.Equal(t, 10*time.Minute+time.Second, time.Since(start))
	})
}

func BenchmarkRoundTrip(b *testing.B) {
	far := startSite(b, Config{Site: "2", Received: (*Link).Send})
	back := make(chan struct{})
	l := startSite(b, Config{Site: "1", Peers: at("2", far.addr), Received: func(*Link, []byte) { back <- struct{}{} }}).link("2")
	msg := make([]byte, 100)
	b.ReportAllocs()
	for b.Loop() {
		l.Send(msg)
		<-back
	}
}

func BenchmarkStream(b *testing.B) {
	const window = 256
	inFlight := make(chan struct{}, window)
	far := startSite(b, Config{Site: "2", Received: func(*Link, []byte) { <-inFlight }})
	l := startSite(b, Config{Site: "1", Peers: at("2", far.addr)}).link("2")
	msg := noise(1, 3000)
	b.SetBytes(int64(len(msg)))
	b.ReportAllocs()
	for b.Loop() {
		inFlight <- struct{}{}
		l.Send(msg)
	}
}
