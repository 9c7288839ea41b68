package notify

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"alertnet/internal/alert"
	"alertnet/internal/alert/filter"
	"alertnet/internal/model"
)

// A backlog holds the incidents that are still to be judged, each once, in lanes that take
// turns. So a flood of one kind holds up nothing of another.
type backlog struct {
	lanes   map[lane][]string
	waiting map[string]lane
}

// The zero lane is for incidents that are only being polled.
type lane struct {
	changed  bool
	severity alert.Severity
	hazards  string
}

func laneOf(in model.Incident) lane {
	return lane{true, filter.Rank(in.Severity), strings.Join(in.Hazards, ",")}
}

func (b *backlog) add(id string, to lane) {
	if from, waits := b.waiting[id]; waits && (from == to || !to.changed) {
		return
	}
	b.waiting[id], b.lanes[to] = to, append(b.lanes[to], id)
}

// putBack returns an incident that was taken but not judged, ahead of those that came after it was.
func (b *backlog) putBack(id string, to lane) {
	if _, waits := b.waiting[id]; !waits {
		b.waiting[id], b.lanes[to] = to, slices.Insert(b.lanes[to], 0, id)
	}
}

// take removes up to limit incidents, from each lane in turn, beginning with the worst.
func (b *backlog) take(limit int) (ids []string) {
	lanes := slices.SortedFunc(maps.Keys(b.lanes), func(x, y lane) int {
		return cmp.Or(cmp.Compare(y.severity, x.severity), cmp.Compare(y.hazards, x.hazards))
	})
	for len(b.lanes) > 0 && len(ids) < limit {
		for _, l := range lanes {
			queue := b.lanes[l]
			if len(queue) == 0 {
				continue
			}
			if present, waits := b.waiting[queue[0]]; waits && present == l {
				ids = append(ids, queue[0])
				delete(b.waiting, queue[0])
			}
			if b.lanes[l] = queue[1:]; len(queue) == 1 {
				delete(b.lanes, l)
			}
		}
	}
	return ids
}
