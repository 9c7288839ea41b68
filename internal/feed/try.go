package feed

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/source"
)

// A Trial is what one feed or stream gave when it was read once.
type Trial struct {
	Name string `json:"name"`
	Kind string `json:"kind"`
	OK   bool   `json:"ok"`
	// Error may accompany OK, as in a site's status.
	Error string `json:"error,omitempty"`
	// Read counts the alerts before the filter, and Alerts are those that a site would take.
	Read   int          `json:"read"`
	Alerts []*cap.Alert `json:"alerts"`
}

// Try polls each feed once and listens to each stream until it speaks, all at the same time. It stores nothing.
func Try(ctx context.Context, sources Sources, places source.Mapper) ([]Trial, error) {
	log := logrus.New()
	log.SetOutput(io.Discard)
	readers, err := (&Manager{sink: emptySite{places}, log: log}).prepare(sources)
	if err != nil {
		return nil, err
	}
	trials := make([]Trial, len(readers))
	var running sync.WaitGroup
	for i, r := range readers {
		running.Go(func() {
			t := &trials[i]
			t.Alerts = []*cap.Alert{}
			seen := map[alert.ID]bool{}
			r.gate.store = func(_ context.Context, documents []cap.Document) error {
				for _, d := range documents {
					if id := alert.Identify(d.Alert); !seen[id] {
						t.Alerts, seen[id] = append(t.Alerts, d.Alert), true
					}
				}
				return nil
			}
			r.once(ctx)
			line := r.health.read()
			t.Name, t.Kind, t.OK, t.Error, t.Read = line.Name, line.Kind, line.OK, line.Error, r.gate.offered
		})
	}
	running.Wait()
	return trials, ctx.Err()
}

func (p *poller) once(ctx context.Context) {
	defer p.fetcher.transport.CloseIdleConnections()
	if err := p.poll(ctx); err != nil {
		p.gate.health.report(false, err)
	} else {
		p.gate.health.report(p.verdict())
	}
}

func (s *stream) once(ctx context.Context) {
	if _, err := s.listen(ctx, func() bool { return false }); err != nil {
		s.gate.health.report(false, err)
	} else if s.missed != nil {
		defer s.missed.fetcher.transport.CloseIdleConnections()
		ctx, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		s.missed.fetch(ctx, s.admit)
		s.gate.health.amend(s.trouble())
	}
}

// emptySite knows its places, but holds nothing and keeps nothing.
type emptySite struct{ source.Mapper }

func (emptySite) Submit(context.Context, source.Entry) error { return nil }
func (emptySite) State(string) (map[string][]byte, error)    { return nil, nil }
func (emptySite) Holds(string, string) bool                  { return false }
