package gauges

import (
	"slices"
	"time"

	"alertnet/internal/model"
)

const (
	// A history has the newest readings, and before them the highest of each half hour.
	recentPoints, olderPoints = 30, 48
	olderStep                 = int64(30 * time.Minute / time.Millisecond)
	// trendSpan is how long a change sets the trend, if the readings after it are equal.
	trendSpan = int64(30 * time.Minute / time.Millisecond)
)

// The values are on the wire.
const (
	noTrend byte = iota
	steady
	rising
	falling
)

var trendNames = map[byte]string{steady: "steady", rising: "rising", falling: "falling"}

type point struct {
	unixMilli int64
	value     float64
	// version is no lower than that which brought the point.
	version uint64
}

// A history is oldest first.
type history []point

// with makes p the last point. Any that claim to be later are from a clock that has been put back.
func (h history) with(p point) history {
	for len(h) > 0 && h[len(h)-1].unixMilli >= p.unixMilli {
		h = h[:len(h)-1]
	}
	h = append(h, p)
	if i := len(h) - recentPoints - 1; i > 0 && h[i].unixMilli/olderStep == h[i-1].unixMilli/olderStep {
		if h[i].value >= h[i-1].value {
			i--
		}
		h = slices.Delete(h, i, i+1)
	}
	return slices.Delete(h, 0, max(0, len(h)-recentPoints-olderPoints))
}

func (h history) last() (p point) {
	if len(h) > 0 {
		p = h[len(h)-1]
	}
	return p
}

func (h history) newest(count int) history { return h[max(0, len(h)-count):] }

// trend is the direction of the last change, since a poll often finds the same reading again.
func (h history) trend() byte {
	if len(h) < 2 {
		return noTrend
	}
	last := h.last()
	for _, p := range slices.Backward(h) {
		switch {
		case p.value < last.value:
			return rising
		case p.value > last.value:
			return falling
		case last.unixMilli-p.unixMilli >= trendSpan:
			return steady
		}
	}
	return steady
}

func (h history) readings() []model.Reading {
	readings := make([]model.Reading, len(h))
	for i, p := range h {
		readings[i] = model.Reading{Time: time.UnixMilli(p.unixMilli).UTC(), Value: p.value}
	}
	return readings
}
