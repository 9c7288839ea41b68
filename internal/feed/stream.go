package feed

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/source"
	"alertnet/internal/web"
)

const firstRedial, longestRedial = 500 * time.Millisecond, 30 * time.Second

// A stream reads concatenated CAP documents from a TCP server, and sends it none.
type stream struct {
	address string
	silence time.Duration
	// tls is nil for plain TCP, and missed if there is no archive.
	tls    *tls.Config
	missed *missed
	// authorities is the CA file's content, by which a reload sees that it changed.
	authorities []byte

	// admitting lets the connection and the archive share the gate.
	admitting sync.Mutex
	gate      *gate
	// reporting keeps either from writing an older trouble over a newer one.
	reporting sync.Mutex
}

func newStream(c StreamConfig, sink source.Sink, hazards *alert.Hazards, h *health, paused *pauses) (*stream, error) {
	err := c.Validate()
	if err != nil {
		return nil, err
	}
	c, _ = c.filled() // Validate has reported any failure.
	s := &stream{address: c.Address, silence: c.Silence.Or(defaultSilence)}
	if *c.TLS {
		if s.tls, err = web.TLS(c.CAFile); err != nil {
			return nil, fmt.Errorf("ca_file: %w", err)
		}
	}
	s.authorities, _ = os.ReadFile(c.CAFile) // Whatever needs it reports a failure.
	if c.Archive != "" {
		s.missed = &missed{holds: sink.Holds, due: make(chan struct{}, 1)}
		if s.missed.fetcher, err = newFetcher(Config{URL: c.Archive, CAFile: c.CAFile}, paused); err != nil {
			return nil, err
		}
	}
	s.gate, err = newGate(c.Filter, sink, hazards, h)
	return s, err
}

func (s *stream) run(ctx context.Context) {
	if s.missed != nil {
		defer start(s.recoverMissed).stop()
	}
	for failures := 1; ; failures++ {
		heard, err := s.listen(ctx, func() bool { return true })
		if ctx.Err() != nil {
			return
		}
		if heard {
			failures = 1
		}
		s.gate.health.report(false, err)
		if !sleep(ctx, web.Backoff(failures, firstRedial, longestRedial)) {
			return
		}
	}
}

// recoverMissed runs apart, so that a slow archive delays no alert on the stream.
func (s *stream) recoverMissed(ctx context.Context) {
	defer s.missed.fetcher.transport.CloseIdleConnections()
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.missed.due:
			if s.missed.fetch(ctx, s.admit); ctx.Err() == nil {
				s.reporting.Lock()
				s.gate.health.amend(s.trouble())
				s.reporting.Unlock()
			}
		}
	}
}

func (s *stream) trouble() error {
	if s.missed == nil {
		return nil
	}
	return s.missed.trouble()
}

func (s *stream) admit(ctx context.Context, documents []cap.Document) error {
	s.admitting.Lock()
	defer s.admitting.Unlock()
	err := s.gate.admit(ctx, documents)
	if err == nil && s.missed != nil {
		for _, d := range documents {
			s.missed.note(d.Alert)
		}
	}
	return err
}

func (s *stream) dial(ctx context.Context) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: min(defaultTimeout, max(s.silence, 5*time.Second))}
	if s.tls == nil {
		return dialer.DialContext(ctx, "tcp", s.address)
	}
	conn, err := (&tls.Dialer{NetDialer: dialer, Config: s.tls}).DialContext(ctx, "tcp", s.address)
	if _, plain := errors.AsType[tls.RecordHeaderError](err); plain {
		return nil, errors.New("the server does not speak TLS: check the port, or set tls: false")
	} else if err != nil {
		return nil, fmt.Errorf("connect with TLS: %w", web.WithoutURL(err))
	}
	return conn, nil
}

// listen reads one connection to its end, or until more says no after a message. It reports whether any message came.
// A connection alone proves nothing: a server that waits for a TLS handshake accepts one too.
func (s *stream) listen(ctx context.Context, more func() bool) (heard bool, err error) {
	conn, err := s.dial(ctx)
	if err != nil {
		return false, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()

	var junk error
	// Only CAP moves the deadline, so a server that talks anything else is dialled again.
	for scanner, last := cap.NewScanner(conn), time.Now(); ; {
		if err := conn.SetReadDeadline(last.Add(s.silence)); err != nil {
			return heard, err
		}
		data, err := scanner.Next()
		if err != nil {
			return heard, s.explain(err, heard, junk)
		}
		result, err := cap.Read(data, cap.Options{})
		if junk = err; err != nil {
			s.gate.health.report(heard, fmt.Errorf("skipped a message: %w", err))
			continue
		}
		heard = true
		// A stream never repeats itself, so an alert is held until it is stored.
		for err := s.admit(ctx, result.Documents); err != nil; err = s.admit(ctx, result.Documents) {
			s.gate.health.report(false, err)
			if !sleep(ctx, firstRedial) {
				return heard, ctx.Err()
			}
		}
		last = time.Now()
		s.reporting.Lock()
		s.gate.health.report(true, s.trouble())
		s.reporting.Unlock()
		if !more() {
			return heard, nil
		}
	}
}

// explain says why a connection ended.
func (s *stream) explain(err error, heard bool, junk error) error {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = fmt.Errorf("no message for %v", s.silence)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, syscall.ECONNRESET):
		err = errors.New("the server closed the stream")
	default:
		return err
	}
	switch {
	case heard:
		return err
	case junk != nil:
		return fmt.Errorf("%w, and what it sent is not CAP: %w", err, junk)
	case s.tls == nil:
		return fmt.Errorf("%w, and it has said nothing: if it expects TLS, set tls: true", err)
	}
	return fmt.Errorf("%w, and it has said nothing", err)
}
