package replica

import (
	"slices"
	"time"

	"alertnet/clock"
	"alertnet/failuredetect"
)

// vouching keeps a restarted site from voting until the others have had the
// chance to notice that its disk is stale. A voter vouches by showing a row that
// covers our Begin: had it found fault, its Retire event would be in that row,
// as would every operation that we once told it we held.
type vouching struct {
	unvouched, suspect bool
	vouchingSince      time.Duration
	// vouchers holds each site's first row that covered our Begin.
	vouchers map[string]voucher
}

type voucher struct {
	log *logState
	row clock.Vector
}

func newVouching(now time.Duration, restarted, suspect bool) vouching {
	return vouching{unvouched: restarted, suspect: restarted && suspect, vouchingSince: now, vouchers: map[string]voucher{}}
}

func (r *Replica) vouch() {
	if !r.unvouched {
		return
	}
	begin := clock.Dot{Origin: r.own.index, Seq: 1}
	for _, l := range r.running {
		if row := r.matrix.Reported(l.index); l.begun() && row.Has(begin) && r.takesVoucher(l) {
			r.vouchers[l.site] = voucher{l, slices.Clone(row)}
		}
	}
	switch {
	case !slices.ContainsFunc(r.view.Seats, r.yetToVouch):
		r.vouching = vouching{}
	case r.suspect && r.waitedForAll() && r.view.Seats.Majority(r.otherVoterActive):
		r.accuse(r.own, "its data directory is a copy, and not every site could vouch for it")
		r.settle()
	}
}

// takesVoucher reports whether l's row should stand for its site. It replaces that
// of a process that has gone, whose events may have been lost with its disk.
func (r *Replica) takesVoucher(l *logState) bool {
	first, known := r.vouchers[l.site]
	return !known || !r.alive(first.log) && r.alive(l) && !r.matrix.Principal().Covers(first.row)
}

// vouched reports whether we may vote. Only a suspect disk waits for sites
// that are out of reach.
func (r *Replica) vouched() bool {
	if !r.unvouched {
		return true
	}
	return !r.suspect && r.waitedForAll() && !slices.ContainsFunc(r.view.Seats, func(seat failuredetect.Seat) bool {
		return r.yetToVouch(seat) && r.active(r.logOf(seat.Site))
	})
}

func (r *Replica) yetToVouch(seat failuredetect.Seat) bool {
	row := r.vouchers[seat.Site].row
	return seat.Life != 0 && seat.Site != r.cfg.Site && (row == nil || !r.matrix.Principal().Covers(row))
}

func (r *Replica) waitedForAll() bool { return r.now-r.vouchingSince >= r.cfg.Timing.Silence() }

func (r *Replica) otherVoterActive(seat failuredetect.Seat) bool {
	return seat.Site != r.cfg.Site && r.voterActive(seat)
}

// Suspect reports whether this disk is still taken for a possibly stale copy.
func (r *Replica) Suspect() bool { return r.suspect }
