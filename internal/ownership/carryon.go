package ownership

import (
	"cmp"
	"slices"
	"time"

	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/strongops"
)

// carriedAtOnce bounds the objects of one call, and the calls of one round.
const carriedAtOnce = 5000

// CarryOn grants again, in their order, the selections of a lone site's former
// state, and writes their fields. It finishes its own rounds.
func CarryOn(e *engine.Engine, former *engine.State, now time.Time) error {
	old := Of(former)
	held := slices.SortedStableFunc(old.Selections(), func(a, b strongops.Selection) int { return cmp.Compare(a.Token, b.Token) })
	for calls := 1; len(held) > 0; calls++ {
		call := Call{Request: strongops.Request{Verb: strongops.Select, Caller: held[0].Owner}, Time: now.UnixMilli(), Reason: "held before the refill"}
		for token := held[0].Token; len(held) > 0 && held[0].Token == token && len(call.Objects) < carriedAtOnce; held = held[1:] {
			call.Objects = append(call.Objects, held[0].Object)
		}
		_, err := e.Submit(event.AppOwnership, call.Encode(), func(engine.Entry) {})
		if err == nil && (calls%carriedAtOnce == 0 || len(held) == 0) {
			_, err = e.Finish()
		}
		if err != nil {
			return err
		}
	}
	for field := range old.AllFields() {
		if selection, held := old.Lookup(field.Object); held {
			field.Writer, field.Token = selection.Owner, 0
			if _, err := SetField(e, field); err != nil {
				return err
			}
		}
	}
	return nil
}
