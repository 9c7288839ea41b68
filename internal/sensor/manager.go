// Package sensor raises CAP alerts from readings: those in SQL databases, and
// those of the sources behind package intake.
//
// One episode of one sensor is one chain of messages, and only a fresh, usable
// reading lowers or ends it. A sensor's state is stored in the same atomic
// write as its messages, so a crash neither repeats nor loses one. Judging
// (round.go, judge.go, message.go) is pure; watcher.go does the I/O, with one
// goroutine for each rule.
//
// A Manager is safe for concurrent use. Close it before closing its sink.
package sensor

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sirupsen/logrus"

	"alertnet/internal/source"
)

const notPolled = "waiting for the first poll"

// A Manager runs a site's sensor rules.
type Manager struct {
	site    string
	sink    source.Sink
	shelves Shelves
	log     logrus.FieldLogger

	applying sync.Mutex
	closed   bool
	running  atomic.Pointer[[]namedWatcher]
}

type namedWatcher struct {
	name string
	*watcher
}

// NewManager returns a Manager with no rules.
func NewManager(site string, sink source.Sink, log logrus.FieldLogger) *Manager {
	m := &Manager{site: site, sink: sink, shelves: noShelves{}, log: log}
	m.running.Store(new([]namedWatcher))
	return m
}

// Apply makes rules the running set; on error nothing has changed. A rule keeps
// its state for as long as it keeps its name. The live alerts of one that is
// removed are left to expire, since nobody knows that their hazard is over.
func (m *Manager) Apply(rules []Rule) error {
	m.applying.Lock()
	defer m.applying.Unlock()
	if m.closed {
		return errors.New("sensor rules have been shut down")
	}
	plans, err := planAll(rules)
	if err != nil {
		return err
	}
	next := make([]namedWatcher, len(plans))
	for i, p := range plans {
		w := m.find(p.Name)
		if w == nil {
			if w, err = m.newWatcher(p.Name); err != nil {
				return err
			}
		}
		next[i] = namedWatcher{p.Name, w}
	}
	for i, w := range next {
		if w.stop != nil {
			if reflect.DeepEqual(w.plan.Rule, plans[i].Rule) {
				continue
			}
			w.stop()
		}
		w.start(plans[i])
	}
	for _, old := range *m.running.Swap(&next) {
		if !slices.Contains(next, old) {
			old.log.Warn("sensor rule removed: its live alerts, if any, will expire without an all-clear")
			if err := old.retire(); err != nil {
				old.log.WithError(err).Warn("the removed rule keeps an older checkpoint")
			}
		}
	}
	return nil
}

func planAll(rules []Rule) ([]*plan, error) {
	plans := make([]*plan, 0, len(rules))
	for _, rule := range rules {
		p, err := rule.plan()
		if err != nil {
			return nil, fmt.Errorf("sensor rule %q: %w", rule.Name, err)
		}
		if slices.ContainsFunc(plans, func(other *plan) bool { return other.Name == p.Name }) {
			return nil, fmt.Errorf("two sensor rules are named %q", p.Name)
		}
		plans = append(plans, p)
	}
	return plans, nil
}

func (m *Manager) newWatcher(rule string) (*watcher, error) {
	states, err := loadStates(m.sink, rule)
	return &watcher{
		site: m.site, sink: m.sink, shelves: m.shelves, log: m.log.WithField("rule", rule), states: states, recent: map[string]recent{},
		rows: map[string]lastRow{}, health: source.Health{Name: rule, Kind: "sensor", Error: notPolled},
	}, err
}

func (m *Manager) find(rule string) *watcher {
	for _, w := range *m.running.Load() {
		if w.name == rule {
			return w.watcher
		}
	}
	return nil
}

// Close stops every rule and stores its state.
func (m *Manager) Close() error {
	m.applying.Lock()
	defer m.applying.Unlock()
	m.closed = true
	var errs []error
	for _, w := range *m.running.Swap(new([]namedWatcher)) {
		errs = append(errs, w.retire())
	}
	return errors.Join(errs...)
}

// Health returns one line for each rule, in the order they were given.
func (m *Manager) Health() []source.Health {
	lines := []source.Health{}
	for _, w := range *m.running.Load() {
		w.mu.RLock()
		lines = append(lines, w.health)
		w.mu.RUnlock()
	}
	return lines
}
