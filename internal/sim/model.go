package sim

import (
	"maps"

	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/strongops"
)

// A verdict is one position of the one true order.
type verdict struct {
	call   *call
	result strongops.Result
	// holdings is who owns what afterwards, by the judge's own reckoning.
	holdings map[string]strongops.Selection
}

func (j *judge) holdings(position uint64) map[string]strongops.Selection {
	if position == 0 {
		return nil
	}
	return j.order[position-1].holdings
}

// decide adds the first execution of a position to the order. Its place must fit
// true time, and its result a plain sequential table: that is linearizability.
func (j *judge) decide(c *call, x *replica.Execution, view event.View) {
	insist(c.position == 0 && !c.void, "P5", "call %s was executed twice, or after it was called void", c.id)
	insist(x.Position > c.after, "P5", "call %s took position %d, which had passed before it began", c.id, x.Position)
	holdings := map[string]strongops.Selection{}
	maps.Copy(holdings, j.holdings(x.Position-1))
	outcome := apply(holdings, c.request, x.Position, view)
	insist(outcome == x.Result.Outcome, "P5", "call %s (%+v) ended as %s, not %s", c.id, c.request, x.Result.Outcome, outcome)
	c.position = x.Position
	j.order = append(j.order, verdict{c, x.Result, holdings})
	j.met[string(outcome)]++
}

// apply is the specification of the table, for requests that bear no token.
func apply(holdings map[string]strongops.Selection, request strongops.Request, position uint64, view event.View) strongops.Outcome {
	if request.Verb == strongops.Read {
		return strongops.Done
	}
	for _, object := range request.Objects {
		holder, held := holdings[object]
		free := !held || view.Seats.Idle(holder.Owner.Site)
		if holder.Owner != request.Caller && request.Verb != strongops.TakeOver && (request.Verb != strongops.Select || !free) {
			return strongops.Refused
		}
	}
	owner, outcome := request.Caller, strongops.Granted
	if request.Verb == strongops.Transfer {
		owner = request.To
	}
	for _, object := range request.Objects {
		holdings[object] = strongops.Selection{Object: object, Owner: owner, Token: position}
		if request.Verb == strongops.Deselect {
			delete(holdings, object)
			outcome = strongops.Released
		}
	}
	return outcome
}
