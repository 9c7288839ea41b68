package replica

import (
	"slices"

	"github.com/cespare/xxhash/v2"

	"alertnet/failuredetect"
	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// founding needs no leader: each founder signs the list of lives that it has
// met, and a list that all of them have signed is view 0.
type founding struct {
	// signed holds each life's latest list.
	signed map[uint64]failuredetect.View
	// echoDue repeats another founder's view 0, for those who cannot take it from
	// its author (see foundingHolds).
	echoDue bool
}

func (r *Replica) found() {
	if r.founded() {
		if seat, _ := r.view.Seats.Seat(r.cfg.Site); r.echoDue && r.view.Number == 0 && seat.Life == r.own.life {
			r.write(event.KindView, r.view.Encode(), nil)
		}
		r.echoDue = false
		return
	}
	seats := make(failuredetect.View, len(r.founders))
	for i, site := range r.founders {
		l := r.logOf(site)
		if l == nil || !r.alive(l) {
			return
		}
		seats[i] = failuredetect.Seat{Site: site, Life: l.life}
	}
	if !slices.Equal(r.signed[r.own.life], seats) {
		var list codec.Writer
		event.WriteSeats(&list, seats)
		r.write(event.KindFound, list, nil)
	}
	for _, seat := range seats {
		if !slices.Equal(r.signed[seat.Life], seats) {
			return
		}
	}
	r.write(event.KindView, event.View{Network: networkID(0, seats), Seats: seats}.Encode(), nil)
	r.echoDue = false
}

// networkID is unique because lives are random, and yet the same at sites that
// found or refound at the same moment.
func networkID(former uint64, seats failuredetect.View) uint64 {
	var w codec.Writer
	w.Word(former)
	event.WriteSeats(&w, seats)
	return xxhash.Sum64(w) | 1
}

func (r *Replica) deliverFound(author *logState, seats failuredetect.View) {
	if !r.founded() {
		r.signed[author.life] = seats
		r.steerDue = true
	}
}

// foundingHolds refuses view 0 from a life that lost its disk as it wrote it.
// The other founders may since have signed a list with its successor.
func (r *Replica) foundingHolds(author *logState, view event.View) bool {
	for _, seat := range view.Seats {
		if named, _ := r.signed[seat.Life].Seat(author.site); named.Life != author.life {
			return false
		}
	}
	return true
}
