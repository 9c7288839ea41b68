package clock

// Lamport is a scalar clock. It holds the next stamp to hand out, so an event
// is always stamped higher than its causes.
type Lamport uint64

// Tick returns a stamp for a new event.
func (l *Lamport) Tick() uint64 {
	*l++
	return uint64(*l) - 1
}

// Observe moves the clock past the stamp of a delivered event.
func (l *Lamport) Observe(stamp uint64) { *l = max(*l, Lamport(stamp+1)) }
