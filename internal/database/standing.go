package database

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"

	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/register"
)

// A condition is how the copy stands at one moment.
type condition struct {
	state, cause string
	// serving says that the server's database was last seen to be the network's, so that clients may read it.
	serving     bool
	copying     *model.Progress
	copyFailure string
}

func (c condition) String() string {
	if c.cause == "" {
		return c.state
	}
	return c.state + ": " + c.cause
}

// A standing holds the condition. Its lock is never held across I/O.
type standing struct {
	mu  sync.Mutex
	now condition
	// changed holds a token if the state or its cause has changed.
	changed chan struct{}
}

const (
	starting = "the site is starting"
	maxCause = 1000
)

func newStanding() *standing {
	return &standing{now: condition{state: model.CopyWaiting, cause: starting}, changed: make(chan struct{}, 1)}
}

func (s *standing) get() condition {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.now
}

func (s *standing) update(edit func(*condition)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	edit(&s.now)
}

func (s *standing) set(state, cause string) {
	s.update(func(c *condition) {
		c.state, c.cause, c.copying = state, fmt.Sprintf("%.*s", maxCause, strings.Join(strings.Fields(cause), " ")), nil
		c.serving = state == model.CopyReady || state == model.CopyStopped && c.serving
	})
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

// announce tells every site how this copy stands, which also journals it. A state that soon
// passes is left out, and a copy that keeps changing is told of less and less often.
func (s *Service) announce() {
	const settle, longest = 300 * time.Millisecond, time.Minute
	h := s.parts.Host
	for pause := settle; ; {
		began := time.Now()
		select {
		case <-s.ctx.Done():
			return
		case <-s.state.changed:
		}
		if time.Since(began) > longest {
			pause = settle
		}
		if !sleep(s.ctx, pause) {
			return
		}
		now := s.state.get()
		value, _ := json.Marshal(model.DatabaseCopy{Site: h.ID, State: now.state, Cause: now.cause}) // It has only strings.
		if told, _ := s.parts.Register.Get(model.KindDatabase, h.ID); sameNews(told.Value, value) || now.cause == starting {
			continue
		}
		summary := fmt.Sprintf("site %s's copy of the database is %s", h.ID, now)
		if now.state == model.CopyStopped {
			h.Log.Warn(summary)
			pause = min(2*pause, longest)
		} else {
			h.Log.Info(summary)
		}
		record := register.Record{Act: register.Act{Kind: model.KindDatabase, Result: now.state, Summary: summary}, Key: h.ID, Value: value}
		for s.parts.Register.Put(s.ctx, record, nil) != nil && len(s.state.changed) == 0 && sleep(s.ctx, time.Second) {
		}
	}
}

var numbers = regexp.MustCompile(`\d+`)

// sameNews overlooks the ports and process IDs by which one cause differs from one attempt to the next.
func sameNews(a, b []byte) bool {
	return bytes.Equal(numbers.ReplaceAll(a, nil), numbers.ReplaceAll(b, nil))
}

// Others returns what the other listed sites last said of their copies.
func Others(records *register.Register, status model.Status) []model.DatabaseCopy {
	others := []model.DatabaseCopy{}
	for _, site := range status.Sites {
		var c model.DatabaseCopy
		if record, found := records.Get(model.KindDatabase, site.ID); found && site.ID != status.ID && json.Unmarshal(record.Value, &c) == nil {
			others = append(others, c)
		}
	}
	return others
}

// Withdraw takes back what a site said of a copy that it is no longer configured to keep.
func Withdraw(h *host.Host, records *register.Register) {
	if _, said := records.Get(model.KindDatabase, h.ID); said {
		act := register.Act{Kind: model.KindDatabase, Result: "removed", Summary: "site " + h.ID + " keeps no copy of the database"}
		_ = records.Put(h.Context(), register.Record{Act: act, Key: h.ID}, nil) // The next start tries again.
	}
}
