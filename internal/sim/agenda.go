package sim

import "time"

// An agenda is a heap of things to do, by time and then by order of entry.
// Going through container/heap would cost an allocation for each.
type agenda struct {
	items   []appointment
	entered uint64
}

type appointment struct {
	at    time.Duration
	entry uint64
	do    func()
}

func (a appointment) before(b appointment) bool {
	return a.at < b.at || a.at == b.at && a.entry < b.entry
}

func (a *agenda) add(at time.Duration, do func()) {
	a.entered++
	a.items = append(a.items, appointment{at, a.entered, do})
	for i := len(a.items) - 1; i > 0 && a.items[i].before(a.items[(i-1)/2]); i = (i - 1) / 2 {
		a.items[i], a.items[(i-1)/2] = a.items[(i-1)/2], a.items[i]
	}
}

func (a *agenda) take() appointment {
	first, last := a.items[0], len(a.items)-1
	a.items[0] = a.items[last]
	a.items = a.items[:last]
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && a.items[child+1].before(a.items[child]) {
			child++
		}
		if !a.items[child].before(a.items[i]) {
			break
		}
		a.items[i], a.items[child] = a.items[child], a.items[i]
	}
	return first
}
