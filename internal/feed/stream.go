package feed

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/source"
	"alertnet/internal/web"
)

const firstRedial, longestRedial = 500 * time.Millisecond, 30 * time.Second

// A stream reads concatenated CAP documents from a TCP server, and never writes.
type stream struct {
	address string
	silence time.Duration
	gate    *gate
}

func newStream(c StreamConfig, sink source.Sink, hazards *alert.Hazards, h *health) (*stream, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	g, err := newGate(c.Filter, sink, hazards, h)
	return &stream{address: c.Address, silence: c.Silence.Or(defaultSilence), gate: g}, err
}

func (s *stream) run(ctx context.Context) {
	for failures := 1; ; failures++ {
		heard, err := s.listen(ctx)
		if ctx.Err() != nil {
			return
		}
		if heard {
			failures = 1
		}
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			err = fmt.Errorf("no message for %v", s.silence)
		case errors.Is(err, io.EOF):
			err = errors.New("the server closed the stream")
		}
		s.gate.health.report(false, err)
		if !sleep(ctx, web.Backoff(failures, firstRedial, longestRedial)) {
			return
		}
	}
}

// listen reads one connection to its end, and reports whether any message came.
func (s *stream) listen(ctx context.Context) (heard bool, err error) {
	conn, err := (&net.Dialer{Timeout: defaultTimeout}).DialContext(ctx, "tcp", s.address)
	if err != nil {
		return false, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	s.gate.health.report(true, nil)

	for scanner := cap.NewScanner(conn); ; {
		if err := conn.SetReadDeadline(time.Now().Add(s.silence)); err != nil {
			return heard, err
		}
		data, err := scanner.Next()
		if err != nil {
			return heard, err
		}
		result, err := cap.Read(data, cap.Options{})
		if err != nil {
			s.gate.health.report(true, fmt.Errorf("skipped a message: %w", err))
			continue
		}
		heard = true
		// A stream never repeats itself, so an alert is held until it is stored.
		for err := s.gate.admit(ctx, result.Documents); err != nil; err = s.gate.admit(ctx, result.Documents) {
			s.gate.health.report(false, err)
			if !sleep(ctx, firstRedial) {
				return heard, ctx.Err()
			}
		}
		s.gate.health.report(true, nil)
	}
}
