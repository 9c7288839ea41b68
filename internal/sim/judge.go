package sim

import (
	"fmt"
	"hash/maphash"
	"maps"
	"reflect"
	"slices"

	"alertnet/internal/codec"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/ownership"
	"alertnet/internal/replica"
	"alertnet/strongops"
)

// A violation is a broken promise.
type violation struct{ promise, detail string }

func (v violation) Error() string { return v.promise + ": " + v.detail }

func insist(holds bool, promise, format string, args ...any) {
	if !holds {
		violate(promise, format, args...)
	}
}

func violate(promise, format string, args ...any) {
	panic(violation{promise, fmt.Sprintf(format, args...)})
}

// The judge sees what each site stores and answers, in true time. It reads no
// stamp, vector or row of the protocol's: it counts for itself.
type judge struct {
	logs   map[uint64]int
	lives  map[uint64]uint64
	births map[event.ID]*birth

	calls     map[event.ID]*call
	submitted []*call
	order     []verdict
	views     map[uint64]event.View
	latest    event.View
	// demanded is the highest level that any site has set about raising the network to.
	demanded event.Level

	states map[progress]uint64
	seed   maphash.Seed
	// met counts the rare things that happened.
	met     map[string]int
	retired map[string]bool
}

// A birth is an event as its origin stored it.
type birth struct {
	hash uint64
	// past is all that the origin had delivered, and returned the last strong
	// call that it had answered.
	past     tally
	returned uint64
	// delivered is set once the origin has delivered it.
	delivered bool
}

// A tally counts events by the judge's own numbering of logs.
type tally []uint32

func (t tally) covers(other tally) bool {
	for log, count := range other {
		if count > 0 && (log >= len(t) || t[log] < count) {
			return false
		}
	}
	return true
}

// A witness is the judge's account of what one replica has applied.
type witness struct {
	site   string
	events tally
	view   event.View
	// votes holds each life's latest vote on the view's successor.
	votes map[uint64]vote
	// fieldTokens holds the highest token that each object's field was written under.
	fieldTokens [len(objects)]uint64
	progress
}

type progress struct {
	// sum stands for the set of events delivered.
	sum      uint64
	executed uint64
}

func (w *witness) copy() *witness {
	c := *w
	c.events, c.votes = slices.Clone(w.events), maps.Clone(w.votes)
	return &c
}

// promises is what a site has told others that its disk holds.
type promises struct {
	events   tally
	alert    event.ID
	returned uint64
}

func newJudge() *judge {
	return &judge{
		logs: map[uint64]int{}, lives: map[uint64]uint64{}, births: map[event.ID]*birth{}, calls: map[event.ID]*call{}, views: map[uint64]event.View{},
		states: map[progress]uint64{}, seed: maphash.MakeSeed(), met: map[string]int{}, retired: map[string]bool{},
	}
}

func (j *judge) has(w *witness, id event.ID) bool {
	log, known := j.logs[id.Log]
	return id.Seq == 0 || known && log < len(w.events) && uint64(w.events[log]) >= id.Seq
}

// stored follows an entry that the site takes to be on its disk.
func (j *judge) stored(w *witness, kept *promises, entry engine.Entry) {
	if r, origin, ok := entry.Record(); ok && origin == w.site && j.births[r.ID] == nil {
		j.births[r.ID] = &birth{hash: r.Hash(), past: slices.Clone(w.events), returned: kept.returned}
		j.demanded = max(j.demanded, event.Demands(r.Event))
	}
	j.observe(w, entry)
	kept.events = append(kept.events[:0], w.events...)
}

func (j *judge) observe(w *witness, entries ...engine.Entry) {
	for _, entry := range entries {
		switch effect := entry.Effect.(type) {
		case *replica.Delivery:
			j.delivered(w, effect.Event)
		case *replica.Execution:
			j.executed(w, effect, resultOf(entry))
		case replica.Installed:
			j.installed(w, effect.View)
		case replica.Retired:
			j.met["retire"]++
			j.retired[effect.Site] = true
		}
	}
}

func resultOf(entry engine.Entry) strongops.Result {
	if r, ours := entry.Result.(ownership.Result); ours {
		return strongops.Result{Outcome: r.Outcome, Token: r.Granted, Obstacle: r.Obstacle, Ended: r.Former}
	}
	return strongops.Result{Outcome: strongops.Done}
}

func (j *judge) delivered(w *witness, e *event.Event) {
	born := j.births[e.ID]
	if born == nil || born.hash != e.Hash() {
		violate("P2", "site %s delivered %s, which its origin never stored", w.site, e.ID)
	}
	log, known := j.logs[e.Log]
	if !known {
		log = len(j.logs)
		j.logs[e.Log], j.lives[e.Log] = log, event.ReadBegin(codec.NewReader(e.Meta)).Life
	}
	for len(w.events) <= log {
		w.events = append(w.events, 0)
	}
	switch {
	case uint64(w.events[log])+1 != e.Seq:
		violate("P3", "site %s delivered %s after number %d of that log", w.site, e.ID, w.events[log])
	case !w.events.covers(born.past):
		violate("P3", "site %s delivered %s before one of its causes", w.site, e.ID)
	case w.executed < born.returned:
		violate("P6", "site %s delivered %s before operation %d, which had returned to its writer", w.site, e.ID, born.returned)
	}
	if field, ok := ownership.FieldOf(e); ok {
		j.written(w, field, !born.delivered)
	}
	if e.Kind == event.KindBallot {
		w.voted(j.lives[e.Log], event.ReadBallot(codec.NewReader(e.Meta)), !born.delivered)
	}
	born.delivered = true
	w.events[log]++
	w.sum += born.hash
}

// acknowledge is called for every alert that went into a batch, when that is done.
func (j *judge) acknowledge(w *witness, kept *promises, a *alert) {
	if !j.has(w, a.id) {
		violate("P1", "site %s made alert %s wait for more than its disk", w.site, a.id)
	}
	a.acknowledged, kept.alert = true, a.id
}

func (j *judge) restarted(w *witness, kept promises) {
	insist(w.events.covers(kept.events), "P2", "site %s lost events in a restart", w.site)
}

func (j *judge) installed(w *witness, view event.View) {
	first, known := j.views[view.Number]
	if !known {
		j.views[view.Number], j.latest = view, view
		j.met["view"]++
	} else if first.Network != view.Network || !slices.Equal(first.Seats, view.Seats) || !slices.Equal(first.Cut, view.Cut) {
		violate("P5", "site %s installed %+v, but another installed %+v", w.site, view, first)
	}
	w.view, w.votes = view, nil
}

// compare holds a table against every other that had come as far.
func (j *judge) compare(w *witness, table *strongops.Table) {
	var state maphash.Hash
	state.SetSeed(j.seed)
	maphash.WriteComparable(&state, w.view.Number)
	for i, object := range objects {
		selection, _ := table.Lookup(object)
		if want := j.holdings(w.executed)[object]; selection.Owner != want.Owner || selection.Token != want.Token {
			violate("P4", "site %s shows %+v as number %d, not %+v", w.site, selection, w.executed, want)
		}
		for _, field := range table.Fields(object) {
			if field.Token != w.fieldTokens[i] {
				violate("P5", "site %s lets %+v override a write under token %d", w.site, field, w.fieldTokens[i])
			}
			maphash.WriteComparable(&state, field)
		}
	}
	if first, known := j.states[w.progress]; known && first != state.Sum64() {
		violate("P4", "site %s differs from a site with the same events and %d operations", w.site, w.executed)
	}
	j.states[w.progress] = state.Sum64()
}

func (j *judge) executed(w *witness, x *replica.Execution, result strongops.Result) {
	if x.Call.App == event.AppLevel {
		// Nobody asked for it, so it stands in the order as a read under its event's ID.
		if x = (&replica.Execution{Order: x.Order, Call: event.Call{ID: x.Event}}); j.calls[x.Call.ID] == nil {
			j.calls[x.Call.ID] = &call{id: x.Call.ID}
			j.met["level"]++
		}
	}
	c := j.calls[x.Call.ID]
	switch {
	case c == nil || x.Order != w.executed+1:
		violate("P5", "site %s executed call %s as number %d after %d", w.site, x.Call.ID, x.Order, w.executed)
	case !j.has(w, c.afterAlert):
		violate("P6", "site %s executed call %s before alert %s, which had returned to its caller", w.site, c.id, c.afterAlert)
	case x.Order > uint64(len(j.order)):
		j.decide(c, x.Order, result, w.view)
	}
	if first := j.order[x.Order-1]; first.call != c || !reflect.DeepEqual(first.result, result) {
		violate("P5", "as number %d site %s executed call %s (%s), but another executed %s (%s)",
			x.Order, w.site, c.id, result.Outcome, first.call.id, first.result.Outcome)
	}
	w.executed++
}

// answer tells a caller of an execution, or of a void call.
func (j *judge) answer(c *call, ended engine.Entry) {
	id, p := c.id, c.process
	x, _ := ended.Effect.(*replica.Execution)
	insist(!c.answered, "P5", "call %s was answered twice", id)
	c.answered, c.answeredAt = true, p.now
	if x == nil {
		insist(c.order == 0 && c.abandoned, "P5", "call %s was called void, but it was executed or is still wanted", id)
		c.void = true
		j.met["void"]++
		return
	}
	c.result = resultOf(ended)
	if !c.abandoned {
		p.disk.kept.returned = x.Order
	}
}

// forget drops the history that only destroyed sites knew, at a refounding.
func (j *judge) forget(survivors []*witness) {
	var executed, view uint64
	for _, w := range survivors {
		executed, view = max(executed, w.executed), max(view, w.view.Number)
	}
	for _, lost := range j.order[executed:] {
		lost.call.order = 0
	}
	for _, c := range j.submitted {
		c.after = min(c.after, executed)
	}
	for number := view + 1; number <= j.latest.Number; number++ {
		delete(j.views, number)
	}
	j.order, j.latest = j.order[:executed], j.views[view]
	clear(j.states)
}
