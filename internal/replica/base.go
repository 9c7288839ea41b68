package replica

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"alertnet/clock"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/strongops"
)

// baseVersion is 1 while the network is at the first level.
const baseVersion = 2

// WriteBase writes the state that the replayed events have built, so that they
// can be pruned. Call it on a replica that was never started. A base names no
// site of its own and no positions, so any site can begin from it.
//
// The first release kept its one machine inside the base and read no further,
// so machine writes that in the middle.
func (r *Replica) WriteBase(machine func(*codec.Writer)) (codec.Writer, error) {
	if r.own != nil || !r.founded() {
		return nil, errors.New("a base needs a replayed, founded network")
	}
	var w codec.Writer
	w.Uint(min(uint64(r.needed), baseVersion))
	logs := slices.DeleteFunc(slices.Clone(r.logs), func(l *logState) bool { return !l.begun() || r.bygone[l.id] })
	codec.WriteList(&w, logs, func(w *codec.Writer, l *logState) {
		event.WriteID(w, event.ID{Log: l.id, Seq: r.count(l)})
		w.String(l.site)
		w.Word(l.life)
		w.Bool(l.heir)
		w.Word(l.head)
		w.Bool(l.ended)
		w.Uint(l.endSeq)
	})
	codec.WriteList(&w, slices.Sorted(maps.Keys(r.retired)), func(w *codec.Writer, life uint64) {
		w.Word(life)
		w.Bool(r.announced[life])
	})
	w.Uint(uint64(r.lamport))
	w.Bytes(r.view.Encode())
	w.Bool(r.sealed)
	codec.WriteList(&w, slices.Sorted(maps.Keys(r.states)), func(w *codec.Writer, life uint64) {
		w.Word(life)
		w.Bytes(r.states[life])
	})
	r.writeStrong(&w)
	machine(&w)
	r.writeAdditions(&w, logs)
	return w, nil
}

func (r *Replica) writeAdditions(w *codec.Writer, logs []*logState) {
	w.Uint(uint64(r.agreed))
	w.Uint(uint64(r.needed))
	w.Uint(r.horizon)
	for _, l := range logs {
		event.WriteProfile(w, l.profile)
		w.Uint(l.succeededIn)
		if w.Bool(l.parent != nil); l.parent != nil {
			event.WriteID(w, event.ID{Log: l.parent.id, Seq: l.parentSeq})
		}
	}
	if r.horizon > 0 {
		codec.WriteList(w, slices.Sorted(maps.Keys(r.bygone)), (*codec.Writer).Word)
	}
}

func (r *Replica) readAdditions(in *codec.Reader, logs []*logState) {
	r.agreed, r.needed, r.horizon = event.Level(in.Uint()), event.Level(in.Uint()), in.Uint()
	for _, l := range logs {
		l.profile, l.succeededIn = event.ReadProfile(in), in.Uint()
		if !in.Bool() {
			continue
		}
		id := event.ReadID(in)
		// A parent is delivered, and so listed, before its successor. Anything else could be a loop.
		if parent := r.byID[id.Log]; parent != nil && parent.index < l.index {
			l.follow(parent, id.Seq)
		} else {
			in.Fail()
		}
	}
	if r.horizon > 0 {
		for _, id := range codec.ReadList(in, (*codec.Reader).Word) {
			r.bygone[id] = true
		}
	}
}

func (r *Replica) writeStrong(w *codec.Writer) {
	w.Uint(r.order.LTS())
	w.Uint(r.order.Executed())
	codec.WriteList(w, r.order.Waiting(), func(w *codec.Writer, op strongops.Operation) {
		w.Uint(op.TS)
		event.WriteID(w, event.ID{Log: r.logs[op.Event.Origin].id, Seq: op.Event.Seq})
		w.Bytes(op.Payload)
	})
}

// ReadBase fills a new replica from what WriteBase wrote, and leaves in after that.
func (r *Replica) ReadBase(in *codec.Reader, machine func(*codec.Reader)) error {
	if version := in.Uint(); version > baseVersion {
		return fmt.Errorf("%w: the store's base has format %d, and this program reads %d", ErrTooOld, version, baseVersion)
	}
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		id := event.ReadID(in)
		if r.byID[id.Log] != nil {
			in.Fail()
		}
		l := r.log(id.Log)
		readBaseLog(in, l)
		l.pruned = id.Seq
		r.base.Raise(r.dot(id))
	}
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		life := in.Word()
		r.retired[life], r.announced[life] = true, in.Bool()
	}
	r.matrix = clock.NewMatrix(slices.Clone(r.base))
	logs := slices.Clone(r.logs)
	for _, l := range r.logs {
		if r.closed(l) {
			r.matrix.Close(l.index)
		} else {
			r.open[l.site] = append(r.open[l.site], l)
		}
	}
	r.lamport = clock.Lamport(in.Uint())
	view := codec.NewReader(in.Bytes())
	r.setView(event.ReadView(view))
	r.sealed = in.Bool()
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		life := in.Word()
		r.states[life] = slices.Clone(in.Bytes())
	}
	r.restoreStrong(in)
	if machine(in); len(in.Rest()) > 0 {
		r.readAdditions(in, logs)
	}
	if in.Err() != nil || view.Err() != nil || !r.founded() {
		return fmt.Errorf("read the base: %w", codec.ErrMalformed)
	}
	return r.reaches(r.needed)
}

func (r *Replica) restoreStrong(in *codec.Reader) {
	r.order = strongops.NewOrder(in.Uint(), in.Uint())
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		ts, id := in.Uint(), event.ReadID(in)
		l := r.log(id.Log)
		r.order.Deliver(strongops.Operation{TS: ts, Site: l.site, Event: r.dot(id), Payload: slices.Clone(in.Bytes())})
	}
}

// StablePosition returns a position up to which every site holds our events.
// Nothing after it may be pruned.
func (r *Replica) StablePosition() uint64 {
	if !r.founded() {
		return 0
	}
	position, stable := r.position, r.stable()
	for _, l := range r.logs {
		if first := max(stable.At(l.index), l.pruned) + 1; first <= r.count(l) {
			place, _ := l.place(first)
			position = min(position, place.position()-1)
		}
	}
	return position
}

// Prune forgets the events up to a position, which a stored base now replaces.
func (r *Replica) Prune(position uint64, base []byte) {
	in, counts := codec.NewReader(base), map[uint64]uint64{}
	in.Uint()
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		id := event.ReadID(in)
		counts[id.Log] = id.Seq
		readBaseLog(in, &logState{})
	}
	for _, l := range r.logs {
		if len(l.marks) == 0 || l.marks[0].position > position {
			continue
		}
		count, listed := counts[l.id]
		if !listed && l.successor != nil {
			// The base has forgotten it, so it ended where its successor began.
			count = min(l.successor.parentSeq, r.count(l))
		}
		l.prune(count, position)
		r.base.Raise(clock.Dot{Origin: l.index, Seq: l.pruned})
	}
}

func readBaseLog(in *codec.Reader, l *logState) {
	l.site, l.life, l.heir = in.Text(), in.Word(), in.Bool()
	l.head, l.ended, l.endSeq = in.Word(), in.Bool(), in.Uint()
}

// ErrNothingNew means that a peer's base holds nothing that this site needs from it.
var ErrNothingNew = errors.New("this site holds everything in that base, or can get it from another neighbour")

// Adopt checks a replica that holds just a peer's base, and returns which events
// that covers. The caller stores the base, keeps just the events that it does not
// cover, in their order, and starts a new replica from those.
func (r *Replica) Adopt(theirs *Replica) (covered func(event.ID) bool, err error) {
	covered = theirs.Has
	if !slices.ContainsFunc(theirs.Row(), func(id event.ID) bool { return !r.Has(id) }) {
		return nil, ErrNothingNew
	}
	for _, l := range r.logs {
		if covered(event.ID{Log: l.id, Seq: l.pruned}) {
			continue
		}
		// Two sites that stored concurrent events in different orders can prune so, and neither has diverged.
		if r.canBeSent(theirs.Row()) {
			return nil, ErrNothingNew
		}
		return nil, fmt.Errorf("%w: each has pruned events that the other lacks", ErrDiverged)
	}
	return covered, nil
}

// canBeSent reports whether a neighbour holds a cut, and has pruned nothing that this site lacks.
func (r *Replica) canBeSent(cut []event.ID) bool {
	return slices.ContainsFunc(r.links, func(l *link) bool {
		return r.responsive(l) && !l.pruned && !slices.ContainsFunc(cut, func(id event.ID) bool { return !r.covers(l.row, id) })
	})
}

// Resume says which position a pruned store had reached, in case no stored
// event is left to tell. Call it after the replay.
func (r *Replica) Resume(position uint64) { r.position = max(r.position, position) }
