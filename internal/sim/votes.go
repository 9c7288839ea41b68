package sim

import (
	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// A forgotten vote or seal gives two owners only in a race that storms all but
// never stage, so the judge objects to the forgetting itself.

// A vote is the start of a ballot's state.
type vote struct{ term, choice uint64 }

// voted follows a ballot event that a site has delivered. The origin is the
// first to deliver it, and must not go back on what its disk says.
func (w *witness) voted(life uint64, ballot event.Ballot, first bool) {
	if w.view.Network == 0 || ballot.View != w.view.Number {
		return
	}
	state := codec.NewReader(ballot.State)
	last, next := w.votes[life], vote{state.Uint(), state.Uint()}
	if first && (next.term < last.term || next.term == last.term && last.choice != 0 && next.choice != last.choice) {
		violate("P5", "site %s voted %+v after %+v", w.site, next, last)
	}
	if w.votes == nil {
		w.votes = map[uint64]vote{}
	}
	w.votes[life] = next
}

func (w *witness) compareSeal(sealed bool) {
	if sealed != (len(w.votes) > 0) {
		violate("P5", "site %s is wrong about the seal of view %d, in which it has seen %d voters", w.site, w.view.Number, len(w.votes))
	}
}
