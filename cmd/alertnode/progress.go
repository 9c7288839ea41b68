package main

import (
	"fmt"
	"io"
	"strings"
	"time"
)

// A progress tells of a long run: on one line of a terminal, or now and then in a log.
type progress struct {
	out      io.Writer
	terminal bool
	due      time.Time
	shown    int
}

func (s *session) newProgress() *progress {
	return &progress{out: s.stderr, terminal: isTerminal(s.stderr), due: time.Now().Add(time.Second)}
}

func (p *progress) show(format string, args ...any) {
	if time.Now().Before(p.due) {
		return
	}
	text := fmt.Sprintf(format, args...)
	if p.terminal {
		fmt.Fprintf(p.out, "\r%-*s", p.shown, text)
		p.shown = max(p.shown, len(text))
		return
	}
	fmt.Fprintln(p.out, text)
	p.due = time.Now().Add(5 * time.Second)
}

// clear makes way for other output.
func (p *progress) clear() {
	if p.shown > 0 {
		fmt.Fprintf(p.out, "\r%s\r", strings.Repeat(" ", p.shown))
		p.shown = 0
	}
}

// A meteredReader shows how much has been read.
type meteredReader struct {
	io.Reader
	meter *progress
	total uint64
}

func (m *meteredReader) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	m.total += uint64(n)
	m.meter.show("%s so far", size(m.total))
	return n, err
}
