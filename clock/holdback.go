package clock

import "slices"

// A Holdback keeps events that arrived before their causes. The zero value is
// empty. The caller bounds it.
type Holdback[T any] struct {
	events map[Dot]held[T]
	counts map[int]int
	// origins lists the keys of counts in a repeatable order.
	origins []int
}

type held[T any] struct {
	causes []Dot
	event  T
}

// Len returns the number of events held.
func (h *Holdback[T]) Len() int { return len(h.events) }

// Has reports whether the event id is held.
func (h *Holdback[T]) Has(id Dot) bool {
	_, found := h.events[id]
	return found
}

// Add holds an event that is not yet delivered. A repeat changes nothing.
func (h *Holdback[T]) Add(id Dot, causes []Dot, event T) {
	if h.Has(id) {
		return
	}
	if h.events == nil {
		h.events, h.counts = map[Dot]held[T]{}, map[int]int{}
	}
	h.events[id] = held[T]{causes, event}
	if h.counts[id.Origin]++; h.counts[id.Origin] == 1 {
		h.origins = append(h.origins, id.Origin)
	}
}

// Next removes an event that m is ready to deliver, if there is one.
func (h *Holdback[T]) Next(m *Matrix) (event T, found bool) {
	for i, origin := range h.origins {
		id := Dot{origin, m.principal.At(origin) + 1}
		next, isHeld := h.events[id]
		if !isHeld || !m.Ready(id, next.causes) {
			continue
		}
		delete(h.events, id)
		if h.counts[origin]--; h.counts[origin] == 0 {
			delete(h.counts, origin)
			h.origins = slices.Delete(h.origins, i, i+1)
		}
		return next.event, true
	}
	return event, false
}
