package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
	"alertnet/internal/silence"
	"alertnet/internal/testing/sinktest"
)

// A network is a set of sites on fake time. Sites on one side hear each other's records.
type network struct {
	t     *testing.T
	mu    sync.Mutex
	sites []*testSite
	// attempts holds every try, and told those that succeeded, as "SITE TYPE SEVERITY".
	attempts []message
	told     []string
	received []message
}

type testSite struct {
	*network
	id        string
	receivers []Receiver
	sink      sinktest.Sink
	notifier  *Notifier

	side      int
	down      bool
	votedOut  bool
	rota      testRota
	refuse    func(message) error
	incidents map[string]model.Incident
	former    map[string]string
	// alerts lends its areas to the one warning that stands for an incident with no entry in live.
	alerts []*cap.Alert
	live   map[string][]LiveAlert
	log    []published
	// silences are those in force.
	silences *silence.Set
}

type published struct {
	site string
	data []byte
}

var duty = Receiver{Name: "duty", Webhook: "http://127.0.0.1:1/unused"}

func quietLog() *logrus.Logger {
	log := logrus.New()
	log.SetOutput(io.Discard)
	return log
}

// simulate runs a story among sites that all have the receiver.
func simulate(t *testing.T, r Receiver, ids []string, story func(*network, []*testSite)) {
	synctest.Test(t, func(t *testing.T) {
		n := &network{t: t}
		for _, id := range ids {
			n.sites = append(n.sites, &testSite{
				network: n, id: id, receivers: []Receiver{r}, down: true, incidents: map[string]model.Incident{}, former: map[string]string{},
				live: map[string][]LiveAlert{},
			})
		}
		for _, s := range n.sites {
			s.start()
			defer s.stop()
		}
		time.Sleep(5 * time.Second)
		story(n, n.sites)
	})
}

func (s *testSite) start() {
	notifier, err := New(s, &s.sink, quietLog())
	require.NoError(s.t, err)
	notifier.FollowRota(s)
	notifier.Heed(s.inForce)
	s.locked(func() { s.notifier, s.down = notifier, false })
	s.reload(s.receivers...)
	s.locked(func() {
		for _, p := range s.log {
			notifier.Deliver(p.site, p.data)
		}
		s.spread()
	})
	notifier.Start()
}

func (s *testSite) reload(receivers ...Receiver) {
	synctest.Wait()
	require.NoError(s.t, s.notifier.Apply(receivers, nil))
	synctest.Wait()
	s.locked(func() {
		for _, o := range s.notifier.outlets {
			o.channel = s
		}
		for id := range s.incidents {
			s.notifier.Changed(id)
		}
	})
}

func (s *testSite) stop() {
	s.notifier.Close()
	s.locked(func() { s.down = true })
}

func (n *network) locked(do func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	do()
}

func (n *network) spread() {
	for _, from := range n.sites {
		for _, to := range n.sites {
			for _, p := range from.log {
				if from.reaches(to) && !slices.ContainsFunc(to.log, func(q published) bool { return &q.data[0] == &p.data[0] }) {
					to.log = append(to.log, p)
					to.notifier.Deliver(p.site, p.data)
				}
			}
		}
	}
}

// set changes an incident at the given sites, or at all of them.
func (n *network) set(in model.Incident, at ...*testSite) {
	if len(at) == 0 {
		at = n.sites
	}
	in.State, in.Status, in.Lead = cmp.Or(in.State, model.Active), cmp.Or(in.Status, "Actual"), cmp.Or(in.Lead, in.ID)
	n.locked(func() {
		for _, s := range at {
			if s.incidents[in.ID] = in; !s.down {
				s.notifier.Changed(in.ID)
			}
		}
	})
}

func (n *network) merge(former string, into model.Incident) {
	n.locked(func() {
		for _, s := range n.sites {
			delete(s.incidents, former)
			s.former[former] = into.ID
			s.incidents[into.ID] = model.Incident{ID: into.ID}
		}
	})
	n.set(into)
}

// expect lets time pass, and checks exactly what was delivered since the last check.
func (n *network) expect(after time.Duration, want ...string) {
	n.t.Helper()
	time.Sleep(after)
	synctest.Wait()
	var told []string
	n.locked(func() { told, n.told = n.told, nil })
	require.Equal(n.t, want, told)
}

func (s *testSite) fail(err error) {
	s.locked(func() { s.refuse = func(message) error { return err } })
}

var errDown = errors.New("the receiver is down")

func (s *testSite) send(_ context.Context, m message) (err error) {
	s.locked(func() {
		s.attempts = append(s.attempts, m)
		if s.refuse != nil {
			err = s.refuse(m)
		}
		if err == nil {
			s.received = append(s.received, m)
			s.told = append(s.told, s.id+" "+m.Type+" "+cmp.Or(m.Data.Incident, &incidentJSON{Severity: m.Data.IdleSite}).Severity)
		}
	})
	return err
}

func (s *testSite) reaches(other *testSite) bool {
	return !s.down && !other.down && s.side == other.side
}

func (s *testSite) ID() string { return s.id }

func (s *testSite) Active() (ids []string) {
	s.locked(func() {
		for _, other := range s.sites {
			if s.reaches(other) {
				ids = append(ids, other.id)
			}
		}
	})
	return ids
}

func (s *testSite) IsIdle(site string) (idle bool) {
	s.locked(func() {
		idle = slices.ContainsFunc(s.sites, func(other *testSite) bool { return other.id == site && other.votedOut })
	})
	return idle
}

func (s *testSite) Resolve(id string) string {
	in, _ := s.Incident(id)
	return in.ID
}

func (s *testSite) Incident(id string) (in model.Incident, known bool) {
	s.locked(func() {
		for s.former[id] != "" {
			id = s.former[id]
		}
		in, known = s.incidents[id]
	})
	return in, known
}

func (s *testSite) Live(id string) (live []LiveAlert) {
	in, _ := s.Incident(id)
	info, listed := cap.Info{Headline: in.Title, Event: "Flood", Severity: in.Severity}, false
	s.locked(func() {
		live, listed = s.live[in.ID]
		for _, a := range s.alerts {
			for _, other := range a.Info {
				info.Area = append(info.Area, other.Area...)
			}
		}
	})
	if listed || in.State != model.Active {
		return live
	}
	return []LiveAlert{liveAlert(fmt.Sprint(in.ID, in.Lead, in.Severity), in.ID, info)}
}

func liveAlert(id, warning string, blocks ...cap.Info) LiveAlert {
	return LiveAlert{ID: id, Warning: warning, Read: func() (*cap.Alert, error) { return &cap.Alert{Info: blocks}, nil }}
}

func (s *testSite) Lead(string) *cap.Alert { return nil }

func (s *testSite) Publish(_ context.Context, record []byte) error {
	s.locked(func() {
		s.log = append(s.log, published{s.id, record})
		s.notifier.Deliver(s.id, record)
		s.spread()
	})
	return nil
}
