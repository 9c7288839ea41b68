package e2e

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// pace keeps a load light enough for other tests to run beside it.
const pace = 20 * time.Millisecond

// repeat has each worker step at each site, with a pause between, until stop is called.
func (n network) repeat(workers int, pause time.Duration, step func(s *site, worker, turn int)) (stop func()) {
	ctx, cancel := context.WithCancel(n[0].t.Context())
	var running sync.WaitGroup
	for _, s := range n {
		for worker := range workers {
			running.Go(func() {
				for turn := 0; ctx.Err() == nil; turn++ {
					step(s, worker, turn)
					if time.Sleep(pause); s.ports.Load() == nil {
						time.Sleep(20 * time.Millisecond)
					}
				}
			})
		}
	}
	n[0].t.Cleanup(running.Wait)
	return func() {
		cancel()
		running.Wait()
	}
}

// A ledger is the senders' own record of their alerts.
type ledger struct {
	mu sync.Mutex
	// sent says of each identifier whether a site acknowledged it.
	sent         map[string]bool
	acknowledged int
}

func newLedger() *ledger { return &ledger{sent: map[string]bool{}} }

// send is a step for repeat.
func (l *ledger) send(s *site, worker, turn int) {
	identifier := fmt.Sprintf("load-%s-%d-%d", s.id, worker, turn)
	var body []byte
	status, err := s.try(http.MethodPost, "/v1/alerts", named(identifier).String(), &body)
	if errors.Is(err, errDown) {
		return
	}
	if err == nil && status != http.StatusCreated && status != http.StatusServiceUnavailable {
		s.t.Errorf("site %s answered a new alert with %d: %s", s.id, status, body)
	}
	l.record(identifier, status == http.StatusCreated)
}

func (l *ledger) record(identifier string, acknowledged bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.sent[identifier] = acknowledged; acknowledged {
		l.acknowledged++
	}
}

func (l *ledger) count() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.acknowledged
}

func (l *ledger) awaitMore(t testing.TB, more int) {
	t.Helper()
	want := l.count() + more
	await(t, fmt.Sprint(want, " alerts to be acknowledged"), func() bool { return l.count() >= want })
}

// judge takes what each site delivered. An alert that was not acknowledged may be everywhere or nowhere.
func (l *ledger) judge(delivered map[string][]string) error {
	due, held := maps.Clone(l.sent), map[string]map[string]bool{}
	for site, identifiers := range delivered {
		held[site] = map[string]bool{}
		for _, identifier := range identifiers {
			if _, sent := l.sent[identifier]; !sent {
				return fmt.Errorf("site %s has %s, which nobody sent", site, identifier)
			}
			if held[site][identifier] {
				return fmt.Errorf("site %s has %s twice", site, identifier)
			}
			held[site][identifier], due[identifier] = true, true
		}
	}
	for _, identifier := range slices.Sorted(maps.Keys(due)) {
		for site := range delivered {
			if due[identifier] && !held[site][identifier] {
				return fmt.Errorf("site %s lacks %s", site, identifier)
			}
		}
	}
	return nil
}

// requireAlerts judges both the event streams and the lists, after the load has stopped.
func (n network) requireAlerts(l *ledger) {
	t := n[0].t
	t.Helper()
	// A site that holds another's last alert holds all that came before it there.
	for _, s := range n {
		s.sendToAll(named("last-" + s.id))
		l.record("last-"+s.id, true)
	}
	delivered := map[string][]string{}
	for _, s := range n {
		delivered[s.id] = s.delivered()
		require.True(t, slices.Equal(delivered[s.id], s.identifiers()), "the list and the event stream of site %s differ", s.id)
	}
	require.NoError(t, l.judge(delivered))
}
