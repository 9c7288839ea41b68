package staff

import (
	"context"
	"hash/maphash"
	"time"

	"alertnet/internal/refusal"
)

const (
	// Names share this many counters, so invented names cost no memory and push out no real one.
	counters     = 1 << 14
	turnPatience = 5 * time.Second
)

// guesses limits wrong passwords at one site. The tight limit is for a name from
// one address, so that a stranger at another cannot keep an operator out by it.
type guesses struct {
	// turn lets one password be hashed at a time, which bounds the memory and processor that strangers can take. It guards the limits.
	turn            chan struct{}
	began           time.Time
	byName, byPlace limit
}

// A limit allows a burst of failures, and then one in each interval.
type limit struct {
	burst, interval time.Duration
	seed            maphash.Seed
	// forgiven is when each counter's failures will all have been forgotten.
	forgiven [counters]time.Duration
}

func newGuesses() *guesses {
	return &guesses{
		turn: make(chan struct{}, 1), began: time.Now(),
		byPlace: limit{burst: 5, interval: time.Minute, seed: maphash.MakeSeed()},
		byName:  limit{burst: 30, interval: 10 * time.Second, seed: maphash.MakeSeed()},
	}
}

func (l *limit) of(key string) *time.Duration {
	return &l.forgiven[maphash.String(l.seed, key)%counters]
}

func (l *limit) allows(key string, now time.Duration) bool {
	return *l.of(key)-now <= (l.burst-1)*l.interval
}

func (l *limit) charge(key string, now time.Duration) { *l.of(key) = max(*l.of(key), now) + l.interval }

func (g *guesses) try(ctx context.Context, name, address string, right func() bool) (verdict error) {
	place := address + " " + name
	err := g.inTurn(ctx, func() {
		switch now := time.Since(g.began); {
		case !g.byPlace.allows(place, now) || !g.byName.allows(name, now):
			verdict = refusal.New(refusal.ErrBusy, "too many wrong passwords: wait a minute")
		case !right():
			g.byPlace.charge(place, now)
			g.byName.charge(name, now)
			verdict = errWrongPassword
		}
	})
	if err != nil {
		return err
	}
	return verdict
}

func (g *guesses) inTurn(ctx context.Context, work func()) error {
	ctx, cancel := context.WithTimeout(ctx, turnPatience)
	defer cancel()
	select {
	case g.turn <- struct{}{}:
		defer func() { <-g.turn }()
		work()
		return nil
	case <-ctx.Done():
		return refusal.New(refusal.ErrBusy, "too many people are signing in: try again")
	}
}
