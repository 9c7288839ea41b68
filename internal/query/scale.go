package query

import (
	"time"

	"alertnet/internal/evidence"
	"alertnet/internal/model"
	"alertnet/internal/offset"
)

// A scale is one site's clock, on which all the times of a list are given.
type scale struct{ offset.Scale }

func scaleOf(q *Reader, from, until time.Time) scale { return scale{q.Clocks.Scale(from, until)} }

func (s scale) place(site string, reading int64) model.Interval {
	m := s.Place(site, moment(reading))
	return model.Interval{Earliest: m.Earliest(), Latest: m.Latest(), Unbounded: !m.Known}
}

// scaleFor chooses as a report on the same entries would.
func scaleFor(q *Reader, line timeline) evidence.Scale {
	during := period{from: q.host.Now()}
	for _, s := range line {
		during = during.with(s.Time)
	}
	return scaleOf(q, during.from, during.until).place
}
