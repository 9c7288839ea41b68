// Package feed takes alerts in from Atom and RSS feeds, TCP streams and
// Prometheus, and renders a site's own Atom feed.
//
// Each source runs apart, so a slow or broken one delays no other, and one bad
// entry stops nothing. Nothing is marked as read until the Sink has synced it.
// The Sink must skip alerts that it holds: that is what makes several sites
// polling one feed, or two networks polling each other, yield one alert.
// A Manager is safe for concurrent use.
package feed

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/internal/source"
)

// A Manager runs a site's feeds, streams and Prometheus receiver.
type Manager struct {
	sink       source.Sink
	log        logrus.FieldLogger
	prometheus *prometheus
	lapses     *task
	pauses     pauses

	// applying orders Apply and Close, which wait for sources to stop; Health does not wait for them.
	applying sync.Mutex
	closed   bool
	mu       sync.Mutex
	readers  []*reader
}

// A reader is one feed or stream.
type reader struct {
	health *health
	gate   *gate
	// run reads until it is stopped, and once is for a trial.
	run, once func(context.Context)
	task      *task
	// settings are equal for two readers that would do the same.
	settings []any
}

// New loads what Prometheus has reported and starts to watch it. Feeds wait for Apply.
func New(sink source.Sink, log logrus.FieldLogger) (*Manager, error) {
	p, err := newPrometheus(sink, log, time.Now())
	if err != nil {
		return nil, err
	}
	return &Manager{sink: sink, log: log, prometheus: p, lapses: start(p.watch)}, nil
}

// Apply replaces the sources, reading their secrets and certificates afresh.
// On an error the old ones keep running.
func (m *Manager) Apply(sources Sources) error {
	readers, err := m.prepare(sources)
	if err != nil {
		return err
	}
	m.applying.Lock()
	defer m.applying.Unlock()
	if m.closed {
		return errors.New("the feeds are closed")
	}
	m.prometheus.configure(sources.Prometheus)
	m.replace(readers)
	return nil
}

func (m *Manager) prepare(sources Sources) ([]*reader, error) {
	if err := sources.Prometheus.Validate(); err != nil {
		return nil, fmt.Errorf("prometheus: %w", err)
	}
	var readers []*reader
	for _, c := range sources.Feeds {
		pollers, err := newPollers(c, m.sink, sources.Hazards, m.log, &m.pauses)
		if err != nil {
			return nil, fmt.Errorf("feed %q: %w", c.Name, err)
		}
		for _, p := range pollers {
			settings := []any{c, sources.Hazards, p.fetcher.token, p.fetcher.authorities}
			readers = append(readers, &reader{health: p.gate.health, gate: p.gate, run: p.run, once: p.once, settings: settings})
		}
	}
	for _, c := range sources.Streams {
		s, err := newStream(c, m.sink, sources.Hazards, newHealth(c.Name, "stream", m.log), &m.pauses)
		if err != nil {
			return nil, fmt.Errorf("stream %q: %w", c.Name, err)
		}
		readers = append(readers, &reader{health: s.gate.health, gate: s.gate, run: s.run, once: s.once, settings: []any{c, sources.Hazards, s.authorities}})
	}
	for i, r := range readers {
		if slices.ContainsFunc(readers[:i], r.isLike) {
			return nil, fmt.Errorf("%s %q: the name is used twice", r.health.kind, r.health.name)
		}
	}
	return readers, nil
}

func (r *reader) isLike(other *reader) bool {
	return r.health.name == other.health.name && r.health.kind == other.health.kind
}

// replace leaves unchanged readers running: a stream would miss what is sent while it redials.
func (m *Manager) replace(readers []*reader) {
	for _, old := range m.readers {
		i := slices.IndexFunc(readers, old.isLike)
		if i >= 0 && reflect.DeepEqual(old.settings, readers[i].settings) {
			readers[i] = old
		} else {
			old.task.stop()
		}
	}
	for _, r := range readers {
		if r.task == nil {
			r.task = start(r.run)
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.readers = readers
}

// ServePrometheus answers the body of a POST to Alertmanager's /api/v2/alerts. The caller bounds its size.
func (m *Manager) ServePrometheus(ctx context.Context, w http.ResponseWriter, body []byte) {
	m.prometheus.serve(ctx, w, body)
}

// Health has a line for each feed and stream, and for Prometheus once it has called.
func (m *Manager) Health() []source.Health {
	m.mu.Lock()
	defer m.mu.Unlock()
	var lines []source.Health
	for _, r := range m.readers {
		lines = append(lines, r.health.read())
	}
	if line := m.prometheus.health.read(); line.Error != notYet {
		lines = append(lines, line)
	}
	return lines
}

// Close stops every source and waits for it.
func (m *Manager) Close() {
	m.applying.Lock()
	defer m.applying.Unlock()
	m.closed = true
	m.replace(nil)
	m.lapses.stop()
}

// A task is a goroutine that can be stopped and waited for.
type task struct {
	cancel context.CancelFunc
	done   sync.WaitGroup
}

func start(run func(context.Context)) *task {
	ctx, cancel := context.WithCancel(context.Background())
	t := &task{cancel: cancel}
	t.done.Go(func() { run(ctx) })
	return t
}

func (t *task) stop() {
	t.cancel()
	t.done.Wait()
}

// sleep reports whether the time passed before the context ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
