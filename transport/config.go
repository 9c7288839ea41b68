package transport

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"time"
)

// Config describes one site's end of its links. Only Site is required.
type Config struct {
	// Site is this site's ID.
	Site string
	// Listener accepts peers and raw clients; Transport.Close closes it.
	// Without one the site only dials.
	Listener net.Listener
	// Peers maps site IDs to the addresses to dial. An entry for Site itself,
	// or with an empty address, is ignored.
	Peers map[string]string

	// Greeting gives up to 32 KiB for the other end's Admit and Link.Greeting.
	Greeting func() []byte
	// Admit decides whether a peer may link, listed in Peers or not. The text
	// of a refusal reaches the other end too. An admitted connection can still
	// be dropped, so changes of state belong in Opened.
	Admit func(peer string, greeting []byte) error

	// Opened, Received and Closed are called one at a time for each peer, in
	// that order, and Closed for an old link comes before Opened for the next.
	// Received owns the message, and may block to slow the sender down.
	Opened   func(*Link)
	Received func(*Link, []byte)
	Closed   func(*Link, error)

	// Refused reports each failed dial or handshake, in either direction.
	// peer is empty if the other end never said who it is.
	Refused func(peer string, err error)

	// Raw serves a client that is neither a peer nor HTTP, from its first
	// byte. It must set its own deadlines. The connection is closed on return.
	// It has a method ClientName() string, which under TLS gives the name in
	// the client's verified certificate.
	Raw func(net.Conn)

	// TLS turns on mutual TLS 1.3. It gives this site's certificate and the
	// trusted authorities, and is asked again for each handshake and about
	// once a second, so both can change. A site's certificate carries the URI
	// "alertnet:site:ID"; host names play no part.
	TLS func() (*tls.Certificate, *x509.CertPool)

	// Compress asks for compression in both directions of every link.
	Compress bool
	// Refresh is how long a link may be quiet before a refresh frame is sent
	// (default 500 ms). The pause between dials grows to twice this.
	Refresh time.Duration
	// Timeout is how long without a byte from the peer closes the link
	// (default six times Refresh).
	Timeout time.Duration
}

const (
	defaultRefresh = 500 * time.Millisecond
	// minRefresh stops a peer's short Timeout from making this end spin.
	minRefresh = 5 * time.Millisecond
	// minHandshakeTime is the least time that a dial or an opening is given.
	minHandshakeTime = 5 * time.Second
)

func (c Config) withDefaults() (Config, error) {
	if err := checkSiteID(c.Site); err != nil {
		return c, err
	}
	if c.Refresh < 0 || c.Timeout < 0 {
		return c, fmt.Errorf("refresh %s and timeout %s must not be negative", c.Refresh, c.Timeout)
	}
	c.Refresh = cmp.Or(c.Refresh, defaultRefresh)
	c.Timeout = cmp.Or(c.Timeout, 6*c.Refresh)
	if c.Greeting == nil {
		c.Greeting = func() []byte { return nil }
	}
	if c.Admit == nil {
		c.Admit = func(string, []byte) error { return nil }
	}
	if c.Opened == nil {
		c.Opened = func(*Link) {}
	}
	if c.Received == nil {
		c.Received = func(*Link, []byte) {}
	}
	if c.Closed == nil {
		c.Closed = func(*Link, error) {}
	}
	if c.Refused == nil {
		c.Refused = func(string, error) {}
	}
	return c, nil
}

func (c *Config) handshakeTime() time.Duration { return max(minHandshakeTime, c.Timeout) }
