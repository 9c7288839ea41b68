package order

import (
	"context"
	"sync"

	"alertnet/internal/event"
)

// arrivals has the other sites' strong transactions that are stored here and have yet to
// run. Their clients may already have been answered, so a read waits for them.
type arrivals struct {
	// The loop alone uses these. Count numbers the arrivals. A void call that is issued again arrives twice.
	waiting map[event.ID][]uint64
	count   uint64

	mu sync.Mutex
	// last is the newest arrival, and all up to through have ended. Moved is closed when that grows.
	last, through uint64
	moved         chan struct{}
	// cut is closed while the site is outside a majority.
	cut     chan struct{}
	primary bool
}

func newArrivals() *arrivals {
	a := &arrivals{waiting: map[event.ID][]uint64{}, moved: make(chan struct{}), cut: make(chan struct{})}
	close(a.cut)
	return a
}

func (a *arrivals) add(call event.ID) {
	a.count++
	a.waiting[call] = append(a.waiting[call], a.count)
	a.mu.Lock()
	defer a.mu.Unlock()
	a.last = a.count
}

func (a *arrivals) end(call event.ID) {
	if numbers := a.waiting[call]; len(numbers) > 1 {
		a.waiting[call] = numbers[1:]
	} else {
		delete(a.waiting, call)
	}
}

func (a *arrivals) endRound(primary bool) {
	through := a.count
	for _, numbers := range a.waiting {
		through = min(through, numbers[0]-1)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if through != a.through {
		close(a.moved)
		a.through, a.moved = through, make(chan struct{})
	}
	switch {
	case primary && !a.primary:
		a.cut = make(chan struct{})
	case !primary && a.primary:
		close(a.cut)
	}
	a.primary = primary
}

// cutOff returns a channel that is closed once the site is outside a majority.
func (a *arrivals) cutOff() <-chan struct{} {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.cut
}

// await returns once all that has arrived so far has run, or cannot.
func (a *arrivals) await(ctx context.Context, stopped <-chan struct{}) error {
	a.mu.Lock()
	for target := a.last; a.through < target && a.primary; a.mu.Lock() {
		moved, cut := a.moved, a.cut
		a.mu.Unlock()
		select {
		case <-moved:
		case <-cut:
		case <-stopped:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	a.mu.Unlock()
	return nil
}
