package e2e

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

const (
	contestedObjects = 3
	// callsPerBatch is how long the same objects are used, since the checker's memory grows with the square of that.
	callsPerBatch = 5000
)

// desks are operators who compete for a few objects, and their own record of what they were told.
type desks struct {
	sites  []string
	opened time.Time

	mu      sync.Mutex
	calls   []strongCall
	results map[string]int
	// view is the newest that any site has shown. No later call can run in an older one.
	view uint64
	// settled are moments after which no call to a dead process could still run.
	settled []int64
}

func newDesks(n network) *desks {
	return &desks{sites: n.ids(), opened: time.Now(), results: map[string]int{}}
}

func (d *desks) now() int64 { return int64(time.Since(d.opened)) }

// work is a step for repeat. Some grants are kept, so that faults find objects to orphan.
func (d *desks) work(s *site, worker, _ int) {
	d.mu.Lock()
	object := fmt.Sprintf("pump/%d-%d", len(d.calls)/callsPerBatch, rand.IntN(contestedObjects))
	d.mu.Unlock()
	c := strongCall{verb: model.KindSelect, object: object, caller: holder{fmt.Sprint("desk-", worker), s.id}}
	switch rand.IntN(20) {
	case 0:
		c.verb = model.KindTakeOver
	case 1:
		c.verb = model.KindDeselect
	case 2, 3:
		c.verb = strictReading
	}
	if d.perform(s, c) != model.Granted {
		return
	}
	switch rand.IntN(10) {
	case 0:
		return
	case 1:
		c.verb, c.to = model.KindTransfer, holder{"desk-0", d.sites[rand.IntN(len(d.sites))]}
	default:
		c.verb = model.KindDeselect
	}
	d.perform(s, c)
}

func (d *desks) perform(s *site, c strongCall) string {
	d.mu.Lock()
	c.firstView, c.lastView, c.began = d.view, math.MaxUint64, d.now()
	d.mu.Unlock()
	var outcome model.Outcome
	if c.verb == strictReading {
		outcome = readStrictly(s, c.object)
	} else {
		outcome = d.ask(s, c)
	}
	c.ended, c.result, c.token = d.now(), outcome.Result, outcome.Token
	if owner := outcome.Owner; owner != nil {
		c.owner, c.token = holder{owner.By, owner.Site}, owner.Token
	}
	var status model.Status
	if c.result == model.Granted {
		// A site that has restarted meanwhile may be in an older view for a moment.
		if status = s.status(); status.ID != "" && status.Started.Before(d.opened.Add(time.Duration(c.began))) {
			c.lastView = status.View
		}
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	d.view = max(d.view, status.View)
	// A call that is said to have no effect is left out, so any effect is one that nothing explains.
	if d.results[c.result]++; c.result != model.Void && c.result != turnedAway {
		d.calls = append(d.calls, c)
	}
	return c.result
}

// turnedAway is the result of a call that no site took up.
const turnedAway = "turned away"

func readStrictly(s *site, object string) model.Outcome {
	var answer model.Selections
	if status, err := s.try(http.MethodGet, "/v1/selections?strict=true&timeout=1s", nil, &answer); err != nil || status != http.StatusOK {
		return model.Outcome{Result: turnedAway}
	}
	held := selectionOf(answer.Selections, object)
	return model.Outcome{Result: model.Done, Owner: &model.Owner{By: held.By, Site: held.Site, Token: held.Token}}
}

// ask follows a pending call to its end.
func (d *desks) ask(s *site, c strongCall) (outcome model.Outcome) {
	request := model.Claim{Objects: []string{c.object}, By: c.caller.by, To: c.to.by, ToSite: c.to.site, Timeout: "1s"}
	if rand.IntN(4) == 0 {
		request.Mode = "cancel"
	}
	if c.verb == model.KindTakeOver {
		c.verb, request.TakeOver, request.Reason = model.KindSelect, true, "no answer"
	}
	life := s.ports.Load()
	status, err := s.try(http.MethodPost, "/v1/"+c.verb, request, &outcome)
	if errors.Is(err, errDown) || status == http.StatusServiceUnavailable && strings.HasPrefix(outcome.Error, "no majority") {
		return model.Outcome{Result: turnedAway}
	}
	if outcome.Result == model.Pending {
		d.mu.Lock()
		d.results["at first pending"]++
		d.mu.Unlock()
	}
	for op := outcome.Op; err == nil && outcome.Result == model.Pending && s.t.Context().Err() == nil; {
		time.Sleep(50 * time.Millisecond)
		outcome = model.Outcome{}
		status, err = s.try(http.MethodGet, "/v1/operations/"+op, nil, &outcome)
	}
	if err == nil && outcome.Result != "" {
		return outcome
	}
	if s.ports.Load() == life {
		s.t.Errorf("site %s runs, but gave no result for %+v: status %d, %+v, %v", s.id, request, status, outcome, err)
	}
	return model.Outcome{Result: unknown}
}

// settle says that every running site is now a member of one view.
func (d *desks) settle() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.settled = append(d.settled, d.now())
}

func (d *desks) count(result string) int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.results[result]
}

func (d *desks) awaitGrants(t testing.TB, more int) {
	t.Helper()
	want := d.count(model.Granted) + more
	await(t, "selects to be granted", func() bool { return d.count(model.Granted) >= want })
}

// requireOneOrder judges the history after the work has stopped. The views are all that it takes from a site.
func (d *desks) requireOneOrder(witness *site) {
	t := witness.t
	t.Helper()
	views := idleSites{}
	for _, entry := range witness.events(model.KindView) {
		views[entry.View] = entry.Idle
	}
	d.settled = append(d.settled, math.MaxInt64)
	for i, c := range d.calls {
		if c.result == unknown {
			next, _ := slices.BinarySearch(d.settled, c.ended)
			d.calls[i].ended = d.settled[next]
		}
	}
	require.Empty(t, views.unexplained(d.calls), "objects with a history that is not linearizable")
}
