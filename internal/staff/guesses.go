package staff

import (
	"context"
	"hash/maphash"
	"net/netip"
	"time"

	"alertnet/internal/refusal"
)

const (
	// Names share this many counters, so invented names cost no memory.
	counters = 1 << 14
	// Addresses share this many queues.
	queues       = 1 << 10
	turnPatience = 5 * time.Second
)

// guesses limits wrong passwords at one site. The tight limit is for a name from
// one address, so that a stranger at another cannot keep an operator out by it.
type guesses struct {
	// turn lets one password be hashed at a time, which bounds the memory and processor that strangers can take. It guards the limits.
	turn chan struct{}
	// An address waits in its queue first, so however much it sends, it holds one place in the line for the turn.
	queues [queues]chan struct{}
	seed   maphash.Seed
	began  time.Time
	// Names with no password are counted apart, or enough of them would fill the members' counters.
	members, others limits
	// changes limits new passwords, since each writes to every site's log, and even a viewer may ask.
	changes limit
}

type limits struct{ byName, byPlace limit }

// A limit allows a burst of failures, and then one in each interval.
type limit struct {
	burst, interval time.Duration
	seed            maphash.Seed
	// forgiven is when each counter's failures will all have been forgotten.
	forgiven [counters]time.Duration
}

func newGuesses() *guesses {
	g := &guesses{turn: make(chan struct{}, 1), seed: maphash.MakeSeed(), began: time.Now()}
	g.changes = limit{burst: 5, interval: 10 * time.Minute, seed: maphash.MakeSeed()}
	for i := range g.queues {
		g.queues[i] = make(chan struct{}, 1)
	}
	for _, l := range []*limits{&g.members, &g.others} {
		l.byPlace = limit{burst: 5, interval: time.Minute, seed: maphash.MakeSeed()}
		l.byName = limit{burst: 30, interval: 10 * time.Second, seed: maphash.MakeSeed()}
	}
	return g
}

// networkOf takes an IPv6 address for its /64, all of which one machine can use.
func networkOf(address string) string {
	if ip, err := netip.ParseAddr(address); err == nil && ip.Unmap().Is6() {
		return netip.PrefixFrom(ip, 64).Masked().String()
	}
	return address
}

func (l *limit) of(key string) *time.Duration {
	return &l.forgiven[maphash.String(l.seed, key)%counters]
}

func (l *limit) allows(key string, now time.Duration) bool {
	return *l.of(key)-now <= (l.burst-1)*l.interval
}

func (l *limit) charge(key string, now time.Duration) { *l.of(key) = max(*l.of(key), now) + l.interval }

func (g *guesses) try(ctx context.Context, name string, member bool, address string, right func() bool) (verdict error) {
	address = networkOf(address)
	place, l := address+" "+name, &g.others
	if member {
		l = &g.members
	}
	check := func() {
		switch now := time.Since(g.began); {
		case !l.byPlace.allows(place, now) || !l.byName.allows(name, now):
			verdict = refusal.New(refusal.ErrBusy, "too many wrong passwords: wait a minute")
		case !right():
			l.byPlace.charge(place, now)
			l.byName.charge(name, now)
			verdict = errWrongPassword
		}
	}
	if err := inTurn(ctx, check, g.queues[maphash.String(g.seed, address)%queues], g.turn); err != nil {
		return err
	}
	return verdict
}

// change counts a member's change of password, or refuses it.
func (g *guesses) change(ctx context.Context, name string) (verdict error) {
	count := func() {
		if now := time.Since(g.began); g.changes.allows(name, now) {
			g.changes.charge(name, now)
		} else {
			verdict = refusal.New(refusal.ErrBusy, "the password has been changed too often: wait ten minutes, or ask an admin for a reset")
		}
	}
	if err := inTurn(ctx, count, g.turn); err != nil {
		return err
	}
	return verdict
}

// inTurn does the work once it holds each of the turns.
func inTurn(ctx context.Context, work func(), turns ...chan struct{}) error {
	ctx, cancel := context.WithTimeout(ctx, turnPatience)
	defer cancel()
	for _, turn := range turns {
		select {
		case turn <- struct{}{}:
			defer func() { <-turn }()
		case <-ctx.Done():
			return refusal.New(refusal.ErrBusy, "too many people are signing in: try again")
		}
	}
	work()
	return nil
}
