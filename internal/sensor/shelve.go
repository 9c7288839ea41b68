package sensor

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/internal/model"
	"alertnet/internal/sensor/query"
)

// MaxShelf is the longest that a sensor can be shelved at a time.
const MaxShelf = 90 * 24 * time.Hour

var (
	// ErrUnknown means that no such rule is running, or it has no such sensor.
	ErrUnknown = errors.New("unknown sensor")
	// ErrInvalid means that the request itself is wrong.
	ErrInvalid = errors.New("invalid request")
)

// Shelves are those that hold at every site.
type Shelves interface {
	// Of returns a rule's, by sensor. Each replaces any that this site keeps for itself, also if it has ended.
	Of(rule string) map[string]model.Shelf
}

type noShelves struct{}

func (noShelves) Of(string) map[string]model.Shelf { return nil }

// Follow makes every rule heed the shelves. Call it before Apply.
func (m *Manager) Follow(shelves Shelves) { m.shelves = shelves }

// follow brings the sensor's shelf up to date with the network's, and with the time.
func (j *judge) follow(shelves map[string]model.Shelf) {
	shelf, shared := shelves[j.sensor]
	switch {
	case shared && j.now.Before(shelf.Until):
		if j.Shelf == nil || !j.Shelf.Until.Equal(shelf.Until) {
			j.Shelf = new(shelf)
			j.interrupt()
		}
	case shared, j.Shelf != nil && !j.now.Before(j.Shelf.Until):
		j.Shelf = nil
	}
}

// NewShelf returns a shelf that begins now.
func NewShelf(duration time.Duration, reason, by string) (model.Shelf, error) {
	shelf := model.Shelf{Until: time.Now().UTC().Add(duration), Reason: query.Text(reason), By: query.Text(by)}
	if duration <= 0 || duration > MaxShelf {
		return shelf, fmt.Errorf("%w: shelve a sensor for more than 0s and at most %d days", ErrInvalid, MaxShelf/(24*time.Hour))
	}
	if shelf.Reason == "" {
		return shelf, fmt.Errorf("%w: give a reason for shelving the sensor", ErrInvalid)
	}
	return shelf, nil
}

// Shelve stops this site alone from judging a sensor for a time, and returns once
// that is stored. An alert that is live stays live. An empty rule stands for
// the only one that has the sensor, here and in Unshelve, Forget and RuleOf.
func (m *Manager) Shelve(rule, sensor string, duration time.Duration, reason, by string) error {
	shelf, err := NewShelf(duration, reason, by)
	if err != nil {
		return err
	}
	return m.change(rule, sensor, "shelved", logrus.Fields{"for": brief(duration), "reason": shelf.Reason, "by": shelf.By}, func(j *judge) bool {
		j.Shelf = &shelf
		j.interrupt()
		return false
	})
}

// Unshelve lets the next poll judge the sensor again.
func (m *Manager) Unshelve(rule, sensor, by string) error {
	return m.change(rule, sensor, "unshelved", logrus.Fields{"by": query.Text(by)}, func(j *judge) bool {
		j.Shelf = nil
		return false
	})
}

// Forget drops a sensor that was taken out of service, and cancels its live
// alerts. If the query still returns it, it starts afresh.
func (m *Manager) Forget(rule, sensor, by string) error { return m.forget(rule, sensor, by, false) }

// ForgetButWarn is Forget, except that a live warning stands until it expires. A gauge that
// the flood has swept away says nothing about whether the flood is over.
func (m *Manager) ForgetButWarn(rule, sensor, by string) error {
	return m.forget(rule, sensor, by, true)
}

func (m *Manager) forget(rule, sensor, by string, keepWarning bool) error {
	by = query.Text(by)
	return m.change(rule, sensor, "forgotten", logrus.Fields{"by": by}, func(j *judge) bool {
		if keepWarning {
			j.Episode = nil
		}
		j.withdraw(strings.TrimSuffix("The sensor was taken out of service by "+by, " by "))
		return true
	})
}

func (m *Manager) change(rule, sensor, verb string, details logrus.Fields, edit func(*judge) (forget bool)) error {
	w, err := m.locate(rule, sensor)
	if err != nil {
		return err
	}
	w.writing.Lock()
	defer w.writing.Unlock()
	if err := w.recoverStates(); err != nil {
		return err
	}
	s, known := w.states[sensor]
	if !known || w.retired {
		return fmt.Errorf("%w %q: it has just been removed", ErrUnknown, sensor)
	}
	j := judge{plan: w.plan, state: s, site: w.site, sensor: sensor, now: time.Now().UTC()}
	forget := edit(&j)
	if err := w.commit([]outcome{{sensor: sensor, state: j.state, alerts: j.alerts, forgotten: forget}}, true); err != nil {
		return err
	}
	w.log.WithFields(details).WithField("sensor", sensor).Info("sensor " + verb)
	return nil
}

// RuleOf returns the name of the rule by which this site reads a sensor.
func (m *Manager) RuleOf(rule, sensor string) (string, error) {
	w, err := m.locate(rule, sensor)
	return w.name, err
}

func (m *Manager) locate(rule, sensor string) (namedWatcher, error) {
	var found []namedWatcher
	for _, w := range *m.running.Load() {
		w.mu.RLock()
		if _, known := w.states[sensor]; known && sensor != wholeRule && (rule == "" || rule == w.name) {
			found = append(found, w)
		}
		w.mu.RUnlock()
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return namedWatcher{}, fmt.Errorf("%w: rules %q and %q both have a sensor %q: name the rule", ErrInvalid, found[0].name, found[1].name, sensor)
	case rule != "":
		return namedWatcher{}, fmt.Errorf("%w %q in rule %q", ErrUnknown, sensor, rule)
	}
	return namedWatcher{}, fmt.Errorf("%w %q", ErrUnknown, sensor)
}
