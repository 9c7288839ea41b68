package query

import (
	"cmp"
	"context"
	"slices"
	"sort"

	"alertnet/internal/evidence"
	"alertnet/internal/model"
)

// concurrentWindow bounds how far apart in a timeline two entries are compared.
const concurrentWindow = 20

// explain says how the entries of each timeline relate, and gives their times on a scale.
func explain(ctx context.Context, q *Reader, place evidence.Scale, lines ...timeline) error {
	if err := q.trace(ctx, lines...); err != nil {
		return err
	}
	q.board.RLock()
	base := q.board.Base
	q.board.RUnlock()
	for _, line := range lines {
		line.link()
		line.relate(base)
		line.date(place)
		line.deferLateCopies()
		line.nameCopies()
	}
	return nil
}

// byLog returns each log's steps, in its own order.
func (line timeline) byLog() map[uint64][]*step {
	logs := map[uint64][]*step{}
	for _, s := range line {
		logs[s.id.Log] = append(logs[s.id.Log], s)
	}
	for _, steps := range logs {
		slices.SortFunc(steps, func(a, b *step) int { return cmp.Compare(a.id.Seq, b.id.Seq) })
	}
	return logs
}

// link finds what each step follows, and moves any that sort has left above one of those.
func (line timeline) link() {
	logs := line.byLog()
	var ran *step
	for i, b := range line {
		b.index = i
		for _, steps := range logs {
			if n := sort.Search(len(steps), func(i int) bool { return steps[i] == b || !b.knows(steps[i]) }); n > 0 && steps[n-1].position < b.position {
				b.follows = append(b.follows, steps[n-1])
			}
		}
		if b.Order != 0 {
			// Its outcome came of the strong operations that ran before it, whatever its caller knew.
			if ran != nil && !slices.Contains(b.follows, ran) {
				b.follows = append(b.follows, ran)
			}
			ran = b
		}
	}
	ordered, placed := make(timeline, 0, len(line)), make([]bool, len(line))
	var place func(*step)
	place = func(s *step) {
		if placed[s.index] {
			return
		}
		placed[s.index] = true
		slices.SortFunc(s.follows, func(a, b *step) int { return cmp.Compare(a.index, b.index) })
		for _, cause := range s.follows {
			place(cause)
		}
		ordered = append(ordered, s)
	}
	for _, s := range line {
		place(s)
	}
	for i, s := range ordered {
		line[i], s.index = s, i
	}
}

// relate says nothing of entries up to base, whose links have been pruned.
func (line timeline) relate(base uint64) {
	previous := map[string]*step{}
	for i, b := range line {
		comparable := func(a *step) bool { return a.position > base && b.position > base && a.Site != b.Site }
		for _, a := range slices.Backward(line[max(i-concurrentWindow, 0):i]) {
			if comparable(a) && !b.knows(a) && !a.knows(b) {
				a.Concurrent, b.Concurrent = append(a.Concurrent, b.Event), append(b.Concurrent, a.Event)
			}
		}
		var causes []*step
		for _, a := range slices.Backward(b.follows) {
			before := previous[b.Site]
			old := before != nil && before.knows(a) || slices.ContainsFunc(causes, func(c *step) bool { return c.knows(a) })
			if comparable(a) && b.knows(a) && !old {
				causes, b.Causes = append(causes, a), append(b.Causes, a.Event)
			}
		}
		previous[b.Site] = b
	}
}

func (line timeline) date(place evidence.Scale) {
	times, causes := make([]model.Interval, len(line)), make([][]int, len(line))
	for i, s := range line {
		times[i] = place(s.Site, s.Time.UnixMilli())
		for _, cause := range s.follows {
			if cause.index < i && s.knows(cause) {
				causes[i] = append(causes[i], cause.index)
			}
		}
	}
	evidence.Tighten(times, causes)
	for i, s := range line {
		s.At = times[i]
		// A strong operation may have been asked for before one that ran first, so their order narrows nothing.
		for _, cause := range s.follows {
			s.At = evidence.NotBefore(s.At, cause.At)
		}
	}
}
