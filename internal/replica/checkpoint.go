package replica

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"alertnet/clock"
	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// A base is the least that any site can begin from. A checkpoint is all that a replay
// has built at one site, down to the order of its lists, so that going on from it cannot
// be told from replaying everything. Whatever a delivery sets must be written here.
// The founding is left out: it is never consulted again once there is a view.

// ErrNoCheckpoint means that a replica is in no state to be written as a checkpoint.
var ErrNoCheckpoint = errors.New("a checkpoint needs a replayed, founded network")

// WriteCheckpoint writes a replica that was never started.
func WriteCheckpoint(w *codec.Writer, r *Replica) error {
	if r.own != nil || !r.founded() || r.batch.Err != nil {
		return ErrNoCheckpoint
	}
	w.Uint(r.stretches.length)
	codec.WriteList(w, r.logs, func(w *codec.Writer, l *logState) { w.Word(l.id) })
	writeVector(w, r.matrix.Principal())
	writeVector(w, r.base)
	writeSet(w, r.retired)
	writeSet(w, r.announced)
	writeSet(w, r.bygone)
	for _, l := range r.logs {
		// A replay hears no status, so no row is ever ahead of its writer's events.
		row := r.matrix.Reported(l.index)
		if !r.matrix.Adopted(l.index).Covers(row) {
			return ErrNoCheckpoint
		}
		writeLog(w, l)
		writeVector(w, row)
	}
	codec.WriteList(w, slices.Sorted(maps.Keys(r.open)), func(w *codec.Writer, site string) {
		w.String(site)
		codec.WriteList(w, r.open[site], writeReference)
	})
	codec.WriteList(w, r.unstamped, writeReference)
	for _, n := range [...]uint64{r.position, uint64(r.lamport), r.horizon, uint64(r.agreed), uint64(r.needed)} {
		w.Uint(n)
	}
	w.Bytes(r.view.Encode())
	w.Bool(r.sealed)
	w.Bool(r.steerDue)
	codec.WriteList(w, slices.Sorted(maps.Keys(r.states)), func(w *codec.Writer, life uint64) {
		w.Word(life)
		w.Bytes(r.states[life])
	})
	r.writeStrong(w)
	pinned := r.stretches.pinned
	byPlace := func(a, b clock.Dot) int { return cmp.Compare(pinned[a], pinned[b]) }
	codec.WriteList(w, slices.SortedFunc(maps.Keys(pinned), byPlace), func(w *codec.Writer, op clock.Dot) {
		w.Count(op.Origin)
		w.Uint(op.Seq)
		w.Uint(pinned[op])
	})
	return nil
}

// ReadCheckpoint returns a replica with the configuration of one that has yet to replay, and the state that was written.
func ReadCheckpoint(in *codec.Reader, like *Replica) (*Replica, error) {
	r := New(like.cfg)
	if in.Uint() != r.stretches.length {
		in.Fail()
	}
	for _, id := range codec.ReadList(in, (*codec.Reader).Word) {
		r.log(id)
	}
	r.matrix, r.base = clock.NewMatrix(readVector(in)), readVector(in)
	r.retired, r.announced, r.bygone = readSet(in), readSet(in), readSet(in)
	for _, l := range r.logs {
		readLog(in, l, r.logs)
		var row []clock.Dot
		for origin, seq := range readVector(in) {
			row = append(row, clock.Dot{Origin: origin, Seq: seq})
		}
		if r.closed(l) {
			r.matrix.Close(l.index)
		} else if len(row) > 0 {
			r.matrix.Report(l.index, row)
		}
	}
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		site := in.Text()
		r.open[site] = readReferences(in, r.logs)
	}
	for _, l := range readReferences(in, r.logs) {
		r.markUnstamped(l)
	}
	r.position, r.lamport, r.horizon = in.Uint(), clock.Lamport(in.Uint()), in.Uint()
	r.agreed, r.needed = event.Level(in.Uint()), event.Level(in.Uint())
	view := codec.NewReader(in.Bytes())
	r.setView(event.ReadView(view))
	r.sealed, r.steerDue = in.Bool(), in.Bool()
	for n := in.Count(); n > 0 && in.Err() == nil; n-- {
		life := in.Word()
		r.states[life] = slices.Clone(in.Bytes())
	}
	r.restoreStrong(in)
	r.stretches.pinned = map[clock.Dot]uint64{}
	for n := in.Count(); n > 0; n-- {
		op := clock.Dot{Origin: int(in.Uint()), Seq: in.Uint()}
		r.stretches.pinned[op] = in.Uint()
	}
	if in.Err() != nil || view.Err() != nil || !r.founded() {
		return nil, fmt.Errorf("read the checkpoint: %w", codec.ErrMalformed)
	}
	return r, r.reaches(r.needed)
}

func writeLog(w *codec.Writer, l *logState) {
	w.String(l.site)
	w.Word(l.life)
	w.Word(l.head)
	w.Bool(l.heir)
	w.Bool(l.ended)
	event.WriteProfile(w, l.profile)
	writeReference(w, l.parent)
	writeReference(w, l.successor)
	for _, n := range [...]uint64{l.endSeq, l.parentSeq, l.succeededIn, l.pruned, l.recent.last} {
		w.Uint(n)
	}
	var last mark
	codec.WriteList(w, l.marks, func(w *codec.Writer, m mark) {
		w.Uint(m.seq - last.seq)
		w.Uint(m.position - last.position)
		last = m
	})
	var previous place
	codec.WriteList(w, l.recent.places, func(w *codec.Writer, p place) {
		w.Uint(uint64(p - previous))
		previous = p
	})
}

func readLog(in *codec.Reader, l *logState, logs []*logState) {
	l.site, l.life, l.head, l.heir, l.ended = in.Text(), in.Word(), in.Word(), in.Bool(), in.Bool()
	l.profile = event.ReadProfile(in)
	l.parent, l.successor = readReference(in, logs), readReference(in, logs)
	l.endSeq, l.parentSeq, l.succeededIn, l.pruned, l.recent.last = in.Uint(), in.Uint(), in.Uint(), in.Uint(), in.Uint()
	var last mark
	l.marks = codec.ReadList(in, func(in *codec.Reader) mark {
		last = mark{last.seq + in.Uint(), last.position + in.Uint()}
		return last
	})
	var previous place
	l.recent.places = codec.ReadList(in, func(in *codec.Reader) place {
		previous += place(in.Uint())
		return previous
	})
}

func writeReference(w *codec.Writer, l *logState) {
	if l == nil {
		w.Count(0)
	} else {
		w.Count(l.index + 1)
	}
}

func readReference(in *codec.Reader, logs []*logState) *logState {
	n := in.Uint()
	if n > uint64(len(logs)) {
		in.Fail()
	} else if n > 0 {
		return logs[n-1]
	}
	return nil
}

func readReferences(in *codec.Reader, logs []*logState) []*logState {
	list := codec.ReadList(in, func(in *codec.Reader) *logState { return readReference(in, logs) })
	if slices.Contains(list, nil) {
		in.Fail()
		return nil
	}
	return list
}

func writeVector(w *codec.Writer, v clock.Vector) { codec.WriteList(w, v, (*codec.Writer).Uint) }
func readVector(in *codec.Reader) clock.Vector    { return codec.ReadList(in, (*codec.Reader).Uint) }

func writeSet(w *codec.Writer, set map[uint64]bool) {
	members := slices.DeleteFunc(slices.Sorted(maps.Keys(set)), func(id uint64) bool { return !set[id] })
	codec.WriteList(w, members, (*codec.Writer).Word)
}

func readSet(in *codec.Reader) map[uint64]bool {
	set := map[uint64]bool{}
	for _, id := range codec.ReadList(in, (*codec.Reader).Word) {
		set[id] = true
	}
	return set
}
