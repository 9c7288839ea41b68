package transport

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// errRetry drops a connection through nobody's fault, as when both ends
// dialled at once. It is not reported.
var errRetry = errors.New("connection not needed")

// remoteRefusal is the other end's reason, which is not sent back to it.
type remoteRefusal string

func (r remoteRefusal) Error() string { return "refused by the other end: " + string(r) }

// handshake takes a connection from its first byte to an open link.
type handshake struct {
	t       *Transport
	stream  *stream
	peer    string // the site that was dialled, or that the dialler claims to be
	remote  hello
	own     []byte // the greeting that was sent
	started time.Time
	wrote   bool
	read    bool
}

// shakeHands opens a link on s. dialled is empty for an accepted connection.
// After a failure the other end has been told why, and the caller closes s.
func (t *Transport) shakeHands(s *stream, dialled string) (peer string, err error) {
	h := &handshake{t: t, stream: s, peer: dialled, started: time.Now()}
	if err = h.exchangeHellos(); err == nil {
		err = h.settle()
	}
	if err != nil {
		h.refuse(err)
	}
	return h.peer, err
}

func (h *handshake) exchangeHellos() error {
	dialling := h.peer != ""
	if dialling {
		if err := h.sendHello(); err != nil {
			return err
		}
	}
	payload, err := h.expect(kindHello)
	if err != nil {
		return err
	}
	if h.remote, err = decodeHello(payload); err != nil {
		return err
	}
	if !dialling {
		h.peer = h.remote.site
	}
	if err := h.checkIdentity(); err != nil {
		return err
	}
	if err := h.t.cfg.Admit(h.peer, h.remote.greeting); err != nil {
		return err
	}
	if dialling {
		return nil
	}
	return h.sendHello()
}

func (h *handshake) sendHello() error {
	cfg := &h.t.cfg
	greeting := cfg.Greeting()
	if len(greeting) > maxGreeting {
		return fmt.Errorf("site %s has a greeting of %d bytes, above the limit of %d", cfg.Site, len(greeting), maxGreeting)
	}
	h.own = greeting
	return h.send(kindHello, hello{
		process: h.t.process, timeout: cfg.Timeout, compress: cfg.Compress,
		site: cfg.Site, wants: h.peer, greeting: greeting,
	}.encode())
}

// checkIdentity words its errors so that they read correctly at both ends.
func (h *handshake) checkIdentity() error {
	self, remote := h.t.cfg.Site, h.remote
	if h.stream.proof != nil {
		if err := h.stream.proof.bindsSite(remote.site); err != nil {
			return err
		}
	}
	const wrongSite = "site %s dialled site %s but reached site %s: check the address"
	switch {
	case remote.site == self && remote.process == h.t.process:
		return fmt.Errorf("site %s dialled site %s but reached itself: check the address", self, remote.wants)
	case remote.site == self:
		return fmt.Errorf("both ends have the site ID %s: give each site its own", self)
	case remote.wants != self:
		return fmt.Errorf(wrongSite, remote.site, remote.wants, self)
	case remote.site != h.peer:
		return fmt.Errorf(wrongSite, self, h.peer, remote.site)
	}
	return nil
}

func (h *handshake) send(kind frameKind, payload []byte) error {
	var out []byte
	if !h.wrote {
		out, h.wrote = preamble(), true
	}
	_, err := h.stream.conn.Write(appendFrame(out, kind, payload))
	return err
}

func (h *handshake) refuse(err error) {
	var remote remoteRefusal
	switch {
	case errors.As(err, &remote):
	case errors.Is(err, errRetry):
		_ = h.send(kindRetry, nil)
	default:
		_ = h.send(kindRefuse, []byte(printable(err.Error())))
	}
}

func (h *handshake) expect(want frameKind) ([]byte, error) {
	if err := h.readPreamble(); err != nil {
		return nil, explainHandshakeError(err)
	}
	kind, payload, err := h.stream.in.next()
	switch {
	case err != nil:
		return nil, explainHandshakeError(err)
	case kind == want:
		return payload, nil
	case kind == kindRetry:
		return nil, errRetry
	case kind == kindRefuse:
		return nil, remoteRefusal(printable(string(payload)))
	}
	return nil, fmt.Errorf("%w: unexpected frame of kind %d", errDamagedHello, kind)
}

func (h *handshake) readPreamble() error {
	if h.read {
		return nil
	}
	h.read = true
	var got [len(magic) + 2]byte
	if _, err := io.ReadFull(h.stream.in, got[:]); err != nil {
		return err
	}
	if string(got[:len(magic)]) != magic {
		return notAPeer(got[:])
	}
	if theirs := got[len(magic)]; theirs != version {
		return fmt.Errorf("site %s speaks link protocol version %d and the other end version %d: upgrade the older one",
			h.t.cfg.Site, version, theirs)
	}
	return nil
}

func notAPeer(opening []byte) error {
	if bytes.HasPrefix(opening, []byte("HTTP/")) {
		return errors.New("that is an HTTP port: use the site's peer port")
	}
	return fmt.Errorf("the other end is not a site's peer port: it began with %q", opening)
}

func explainHandshakeError(err error) error {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the other end hung up during the handshake")
	case errors.Is(err, os.ErrDeadlineExceeded):
		return errors.New("the handshake timed out")
	}
	return explainTLSError(err)
}
