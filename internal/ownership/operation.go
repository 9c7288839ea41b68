package ownership

import (
	"fmt"
	"slices"
	"strings"

	"alertnet/internal/event"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/strongops"
)

// An Operation is a call that has run, as people are told of it. A select of an
// incident names a thousand alerts, and none of those is kept here.
type Operation struct {
	// Call holds only the objects that the caller named.
	Call
	Outcome strongops.Outcome
	// Granted is the new token.
	Granted uint64
	// Obstacle is why it was refused, under a name that the caller knows.
	Obstacle strongops.Selection
	// Former has one selection of each owner who lost any.
	Former []strongops.Selection
}

// A Result is what the Machine makes of a call.
type Result struct {
	*Operation
	// Changed lists the objects that have a new owner, or none.
	Changed []string
	// Incidents lists the incidents' objects in the call, with their generations.
	Incidents []string
}

func summarize(call Call, result strongops.Result) Result {
	op := &Operation{Call: call, Outcome: result.Outcome, Granted: result.Token, Obstacle: result.Obstacle}
	var incidents []string
	for _, object := range call.Objects {
		if IsIncident(object) {
			incidents = append(incidents, object)
		}
	}
	if len(incidents) > 0 {
		op.Obstacle.Object = Plain(shownObject(call.Objects, result.Obstacle.Object))
		op.Objects = nil
		for _, object := range call.Objects {
			if plain := Plain(object); !strings.HasPrefix(object, alertPrefix) && !slices.Contains(op.Objects, plain) {
				op.Objects = append(op.Objects, plain)
			}
		}
	}
	var changed []string
	for _, lost := range result.Ended {
		changed = append(changed, lost.Object)
		// A person who selects at another site has lost nothing.
		moved := call.Person && result.Outcome == strongops.Granted && call.IsCaller(lost.Owner) && call.IsCaller(op.Owner())
		if !moved && !slices.ContainsFunc(op.Former, func(s strongops.Selection) bool { return s.Owner == lost.Owner }) {
			op.Former = append(op.Former, lost)
		}
	}
	if result.Outcome == strongops.Granted && call.Verb != strongops.Transfer {
		changed = call.Objects
	}
	return Result{op, changed, incidents}
}

// shownObject names the incident that an alert's object was added for.
func shownObject(objects []string, object string) string {
	if strings.HasPrefix(object, alertPrefix) {
		for _, earlier := range slices.Backward(objects[:slices.Index(objects, object)+1]) {
			if IsIncident(earlier) {
				return earlier
			}
		}
	}
	return object
}

// Owner returns who holds the objects after a grant.
func (op *Operation) Owner() strongops.Owner {
	if op.Verb == strongops.Transfer {
		return op.To
	}
	return op.Caller
}

// Size returns roughly the memory that the operation takes.
func (op *Operation) Size() int {
	size := 400 + len(op.Reason) + 100*len(op.Former)
	for _, object := range op.Objects {
		size += 16 + len(object)
	}
	return size
}

// Answer says how the call with an ID ended.
func (op *Operation) Answer(id event.ID) (model.Outcome, error) {
	outcome := model.Outcome{Result: string(op.Outcome), Op: id.String(), Token: op.Granted}
	switch op.Outcome {
	case strongops.Full:
		return outcome, refusal.New(refusal.ErrFull, "the table of selections is full: deselect what is no longer needed")
	case strongops.Refused:
		outcome.Object = op.Obstacle.Object
		outcome.Error = fmt.Sprintf("nobody owns %s", outcome.Object)
		if owner := op.Obstacle.Owner; owner.Site != "" {
			outcome.Owner = &model.Owner{By: owner.By, Site: owner.Site, Token: op.Obstacle.Token}
			outcome.Error = fmt.Sprintf("%s is owned by %s at site %s", outcome.Object, owner.By, owner.Site)
		}
	}
	return outcome, nil
}

// DescribeOwner returns a selection's owner as things stand in a view.
func DescribeOwner(held strongops.Selection, view event.View) *model.Owner {
	return &model.Owner{By: held.Owner.By, Site: held.Owner.Site, Token: held.Token, Orphaned: view.Seats.Idle(held.Owner.Site)}
}
