package replica

import (
	"fmt"
	"slices"

	"alertnet/clock"
	"alertnet/failuredetect"
	"alertnet/internal/event"
)

// lineage knows every log, whose it is, and which lives are over. Each start of
// any site adds one log, until Forget drops it.
type lineage struct {
	// logs is indexed as the vectors are.
	logs []*logState
	byID map[uint64]*logState
	// open lists each site's logs that nothing has succeeded or retired.
	open map[string][]*logState
	// retired holds lives that no longer count. It is true once known here;
	// announced is true once a Retire event has told everyone.
	retired, announced map[uint64]bool
	accusations        []event.Retire
	// horizon is the view before which a disk may name logs that have been forgotten.
	horizon uint64
	// bygone holds the IDs of those logs. All their events count as delivered.
	bygone map[uint64]bool
}

func newLineage() lineage {
	return lineage{
		byID: map[uint64]*logState{}, open: map[string][]*logState{},
		retired: map[uint64]bool{}, announced: map[uint64]bool{}, bygone: map[uint64]bool{},
	}
}

type logState struct {
	id    uint64
	index int
	// site and life are known once the log's Begin is delivered.
	site string
	life uint64
	// heir is set if the life began on a disk that already held events.
	heir bool
	head uint64
	whereabouts
	// ended is set once a later start continues this log, from its event endSeq.
	ended  bool
	endSeq uint64
	forked bool

	profile event.Profile
	succession

	unstamped bool
	news
	demand
}

func (l *logState) begun() bool { return l.site != "" }

func (g *lineage) log(id uint64) *logState {
	l := g.byID[id]
	if l == nil {
		l = &logState{id: id, index: len(g.logs)}
		g.logs = append(g.logs, l)
		g.byID[id] = l
	}
	return l
}

func (g *lineage) dot(id event.ID) clock.Dot {
	return clock.Dot{Origin: g.log(id.Log).index, Seq: id.Seq}
}

func (g *lineage) dots(ids []event.ID) []clock.Dot {
	dots := make([]clock.Dot, 0, len(ids)+1)
	for _, id := range ids {
		if !g.bygone[id.Log] {
			dots = append(dots, g.dot(id))
		}
	}
	return dots
}

func (g *lineage) vector(ids []event.ID) (v clock.Vector) {
	for _, id := range ids {
		v.Raise(g.dot(id))
	}
	return v
}

func (g *lineage) closed(l *logState) bool { return l.ended || g.retired[l.life] }

// count returns how many of a log's events are delivered.
func (r *Replica) count(l *logState) uint64 { return r.matrix.Principal().At(l.index) }

func (r *Replica) randomID() uint64 {
	for {
		if id := r.cfg.Random(); id != 0 {
			return id
		}
	}
}

// begin opens our log: the next of parent's life, or the first of a new life.
func (r *Replica) begin(parent *logState) {
	begin := event.Begin{
		Site: r.cfg.Site, Implies: r.agreed > event.FirstLevel,
		Profile: event.Profile{Level: r.cfg.Level, Version: r.cfg.Version, Heartbeat: r.cfg.Timing.Heartbeat},
	}
	if parent != nil {
		begin.Life, begin.Parent = parent.life, event.ID{Log: parent.id, Seq: r.count(parent)}
	} else {
		begin.Life = r.randomID()
	}
	for _, l := range r.logs {
		r.markUnstamped(l)
	}
	r.own = r.log(r.randomID())
	r.ballot, r.inbox = nil, nil
	r.vouching = newVouching(r.now, parent != nil, r.cfg.Suspect)
	r.write(event.KindBegin, begin.Encode(), nil)
}

func (r *Replica) deliverBegin(l *logState, begin event.Begin, held []clock.Dot) {
	l.site, l.life, l.heir = begin.Site, begin.Life, len(held) > 0
	r.open[l.site] = append(r.open[l.site], l)
	if l.profile = begin.Profile; l.monitor != nil && r.timingOf(l) != r.cfg.Timing {
		l.monitor = failuredetect.NewMonitor(r.timingOf(l), r.now, r.matrix.Principal())
	}
	if r.bygone[begin.Parent.Log] {
		r.accuse(l, "its data directory was started twice from the same state")
	} else if parent := r.byID[begin.Parent.Log]; parent != nil {
		l.heir = parent.heir
		var row clock.Vector
		r.raise(&row, held...)
		switch {
		case parent == r.own:
			r.accuse(l, "a copy of its data directory was started while it ran")
		case parent.ended:
			r.accuse(l, "its data directory was started twice from the same state")
		case r.count(parent) > begin.Parent.Seq || !row.Covers(r.matrix.Reported(parent.index)):
			r.accuse(l, "its data directory lacks events that it once held")
		}
		if !parent.ended {
			parent.ended, parent.endSeq = true, begin.Parent.Seq
		}
		r.close(parent)
		if begin.Implies {
			r.succeed(parent, begin.Parent.Seq, l)
		}
	}
	if r.retired[l.life] {
		r.close(l)
	}
}

// accuse retires the life of l here at once, and has settle tell the others.
func (r *Replica) accuse(l *logState, reason string) {
	if !l.begun() {
		return
	}
	if r.own != nil && !r.retired[l.life] {
		r.accusations = append(r.accusations, event.Retire{Site: l.site, Life: l.life, Reason: reason})
	}
	r.retire(l.site, l.life)
}

// accuseFork handles a log with two histories, which takes a process that was
// copied or wound back together with its memory.
func (r *Replica) accuseFork(l *logState) {
	if !l.forked {
		l.forked = true
		retire := event.Retire{Site: l.site, Life: l.life, Forked: l.id, Reason: "two different events bear the same number"}
		r.write(event.KindRetire, retire.Encode(), nil)
	}
}

// accuseOverrun handles a log that went on after a later start continued it.
func (r *Replica) accuseOverrun(l *logState, seq uint64) {
	if l.ended && seq > l.endSeq {
		r.accuse(l, "its data directory was rolled back or copied")
	}
}

func (r *Replica) deliverRetire(retire event.Retire) {
	if r.own != nil && retire.Forked == r.own.id {
		r.fail(fmt.Errorf("%w: %s", ErrDiverged, retire.Reason))
	}
	r.retire(retire.Site, retire.Life)
	if !r.announced[retire.Life] {
		r.announced[retire.Life] = true
		r.emit(Retired(retire))
	}
}

func (r *Replica) retire(site string, life uint64) {
	r.retired[life] = true
	for _, l := range slices.Clone(r.open[site]) {
		if l.life == life {
			r.close(l)
		}
	}
}

func (r *Replica) close(l *logState) {
	is := func(other *logState) bool { return other == l }
	r.open[l.site] = slices.DeleteFunc(r.open[l.site], is)
	r.running = slices.DeleteFunc(r.running, is)
	for _, link := range r.links {
		link.relayed = slices.DeleteFunc(link.relayed, is)
		delete(link.told, l)
	}
	l.monitor = nil
	r.matrix.Close(l.index)
}

// settle writes what deliveries have called for. It runs between deliveries,
// never inside one.
func (r *Replica) settle() {
	if r.retired[r.own.life] {
		r.begin(nil)
	}
	for _, accusation := range r.accusations {
		if !r.announced[accusation.Life] {
			r.write(event.KindRetire, accusation.Encode(), nil)
		}
	}
	r.accusations = nil
}

// logOf returns the log that speaks for a site now, or nil if none is known. A
// site has several open logs after it lost a disk, or if it was started twice.
func (r *Replica) logOf(site string) *logState {
	if site == r.cfg.Site && r.own != nil {
		return r.own
	}
	seat, _ := r.view.Seats.Seat(site)
	var best *logState
	bestStanding := -1
	for _, l := range r.open[site] {
		standing := 0
		switch alive := r.alive(l); {
		case alive && l.life == seat.Life:
			standing = 3
		case alive:
			standing = 2
		case l.life == seat.Life:
			standing = 1
		}
		if standing >= bestStanding {
			best, bestStanding = l, standing
		}
	}
	return best
}
