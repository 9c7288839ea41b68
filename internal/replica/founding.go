package replica

import (
	"cmp"
	"slices"

	"github.com/cespare/xxhash/v2"

	"alertnet/failuredetect"
	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// founding agrees on view 0 in rounds, with no leader. Each founder signs one
// list of lives in a round, and a list that all of them sign in the same round
// is view 0. After any other round they sign its favourite.
//
// A founder that was cloned or lost its disk may sign twice, so one site can see
// a round as unanimous and another not. The founders with sound disks then make
// that list the favourite everywhere, and no other is signed again.
type founding struct {
	round uint64
	// signed holds the first signature that came from each site in this round. A
	// later round's cannot come yet, since a whole round is among its causes.
	signed map[string]signature
	// favourite comes from the last whole round, which may have been unanimous.
	favourite failuredetect.View
	unanimous bool
}

type signature struct {
	site  string
	life  uint64
	seats failuredetect.View
}

func (r *Replica) found() {
	for !r.founded() && !r.cfg.Past.Belonged {
		if r.unanimous {
			if network := networkID(0, r.favourite); r.joining == 0 || r.joining == network {
				r.write(event.KindView, event.View{Network: network, Seats: r.favourite, Level: r.foundersLevel()}.Encode(), nil)
			}
			return
		}
		seats, met := r.foundersMet()
		if _, done := r.signed[r.cfg.Site]; done || !met {
			return
		}
		if r.round > 0 {
			seats = r.favourite
		}
		r.write(event.KindFound, event.Found{Seats: seats, Round: r.round}.Encode(), nil)
	}
}

// foundersLevel returns the level for view 0: none if a founder is of the first release.
func (r *Replica) foundersLevel() event.Level {
	if level, _ := r.Attainable(); level > event.FirstLevel {
		return level
	}
	return 0
}

// foundersMet returns the founders' lives, if all are in reach and none is past
// the founding. Otherwise disks that were replaced one by one, over years, would
// each add a signature as they refilled.
func (r *Replica) foundersMet() (failuredetect.View, bool) {
	seats := make(failuredetect.View, len(r.founders))
	for i, site := range r.founders {
		l := r.logOf(site)
		if l == nil || !r.alive(l) || l.view > 0 {
			return nil, false
		}
		seats[i] = failuredetect.Seat{Site: site, Life: l.life}
	}
	return seats, true
}

func (r *Replica) deliverFound(author *logState, found event.Found) {
	_, again := r.signed[author.site]
	ours := slices.EqualFunc(found.Seats, r.founders, func(seat failuredetect.Seat, site string) bool { return seat.Site == site })
	if r.founded() || r.unanimous || found.Round != r.round || again || !ours || !slices.Contains(r.founders, author.site) {
		return
	}
	r.signed[author.site] = signature{author.site, author.life, found.Seats}
	if len(r.signed) == len(r.founders) {
		r.endRound()
	}
	r.steerDue = true
}

// endRound favours the list with the most signatures. Of two founders neither is
// a majority, but the sound one is known by its life being in both lists.
func (f *founding) endRound() {
	var best support
	for _, s := range f.signed {
		if next := f.supportFor(s); next.exceeds(best) {
			best, f.favourite = next, s.seats
		}
	}
	f.unanimous = best.signers == len(f.signed)
	f.round++
	clear(f.signed)
}

type support struct {
	// signers signed the same list, and witnesses one that names the signer's life.
	signers, witnesses int
	network            uint64
}

func (f *founding) supportFor(s signature) support {
	sum := support{network: networkID(0, s.seats)}
	for _, other := range f.signed {
		if slices.Equal(other.seats, s.seats) {
			sum.signers++
		}
		if seat, _ := other.seats.Seat(s.site); seat.Life == s.life {
			sum.witnesses++
		}
	}
	return sum
}

func (s support) exceeds(other support) bool {
	return cmp.Or(cmp.Compare(s.signers, other.signers), cmp.Compare(s.witnesses, other.witnesses), cmp.Compare(s.network, other.network)) > 0
}

// networkID is unique because lives are random, and yet the same at sites that
// found or refound at the same moment.
func networkID(former uint64, seats failuredetect.View) uint64 {
	var w codec.Writer
	w.Word(former)
	event.WriteSeats(&w, seats)
	return xxhash.Sum64(w) | 1
}
