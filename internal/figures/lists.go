package figures

import (
	"slices"
	"time"

	"alertnet/internal/model"
)

// lists has the network's sites over time, so that adding or removing one changes no earlier figure.
// The first list also stands for all time before it.
type lists []model.SiteList

func listsOf(head model.Report) lists {
	if len(head.Lists) == 0 {
		return lists{{Sites: slices.Sorted(slices.Values(head.Sites))}}
	}
	return head.Lists
}

func (l lists) at(t time.Time) []string {
	for _, list := range slices.Backward(l) {
		if !list.From.After(t) {
			return list.Sites
		}
	}
	return l[0].Sites
}

// A stretch is a time with one list of sites.
type stretch struct {
	span
	sites []string
}

// within cuts a period where the list changed.
func (l lists) within(period span) []stretch {
	stretches := []stretch{{period, l.at(period.from)}}
	for _, list := range l[1:] {
		if list.From.After(period.from) && list.From.Before(period.until) {
			stretches[len(stretches)-1].until = list.From
			stretches = append(stretches, stretch{span{list.From, period.until}, list.Sites})
		}
	}
	return stretches
}
