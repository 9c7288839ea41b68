package desk

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"alertnet/internal/alert"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/refusal"
	"alertnet/strongops"
)

// Claim runs a select, deselect, transfer or take-over.
func (d *Desk) Claim(ctx context.Context, verb strongops.Verb, c model.Claim, patience host.Patience) (model.Outcome, error) {
	request := strongops.Request{Verb: verb, Objects: c.Objects, Caller: strongops.Owner{By: c.By, Site: d.host.ID}, Token: c.Token, Person: c.Person}
	err := cmp.Or(checkObjects(c.Objects), refusal.CheckName("by", c.By), refusal.CheckText("reason", c.Reason))
	if err == nil && (verb == strongops.Transfer || slices.ContainsFunc(c.Objects, ownership.StandsForIncident)) {
		err = d.board.CatchUp(ctx)
	}
	if err == nil && verb == strongops.Transfer {
		request.To, err = d.successor(c)
	}
	if err == nil {
		request.Objects, err = d.expand(request)
	}
	if err != nil {
		return model.Outcome{}, err
	}
	if verb != strongops.TakeOver || c.Expect == 0 {
		return d.Call(ctx, request, c.Reason, patience)
	}
	if !d.log.Upgraded() && d.takenSince(request, c.Expect) {
		// A select is refused in the same words. Until every site is upgraded, only this site can check.
		request.Verb = strongops.Select
	}
	return d.call(ctx, ownership.Call{Request: request, Reason: c.Reason, Expect: c.Expect}, patience)
}

func (d *Desk) takenSince(request strongops.Request, token uint64) bool {
	d.board.RLock()
	defer d.board.RUnlock()
	return slices.ContainsFunc(request.Objects, func(object string) bool {
		held, found := d.board.Claims.Lookup(object)
		return found && held.Token > token && held.Owner != request.Caller
	})
}

// Call runs a request on the table as it stands, with no incident expanded.
func (d *Desk) Call(ctx context.Context, request strongops.Request, reason string, patience host.Patience) (model.Outcome, error) {
	return d.call(ctx, ownership.Call{Request: request, Reason: reason}, patience)
}

func (d *Desk) call(ctx context.Context, call ownership.Call, patience host.Patience) (model.Outcome, error) {
	if call.Time = d.host.Now().UnixMilli(); !d.log.Upgraded() {
		call.Expect = 0
	}
	id, result, err := d.host.Call(ctx, event.AppOwnership, call.Encode(), patience)
	if err != nil {
		return model.Outcome{}, err
	}
	if ran, ended := result.(ownership.Result); ended {
		return ran.Answer(id)
	}
	return model.Outcome{Result: model.Pending, Op: id.String()}, nil
}

// Barrier is the strong part of a strict read: it returns once everything that
// finished anywhere before it began has run here.
func (d *Desk) Barrier(ctx context.Context, patience host.Patience) error {
	outcome, err := d.Call(ctx, strongops.Request{Verb: strongops.Read}, "", patience)
	if err == nil && outcome.Result != model.Done {
		return refusal.New(refusal.ErrUnavailable, "no majority answered within %s, so a strict read is not possible", patience.Timeout)
	}
	return err
}

func checkObjects(objects []string) error {
	if len(objects) == 0 || len(objects) > maxObjects {
		return refusal.New(refusal.ErrInvalid, "objects: want 1 to %d names, not %d", maxObjects, len(objects))
	}
	incidents := 0
	for _, object := range objects {
		if err := refusal.CheckName("object", object); err != nil {
			return err
		}
		if ownership.StandsForIncident(object) {
			incidents++
		}
	}
	if incidents > maxIncidentObjects {
		return refusal.New(refusal.ErrInvalid, "objects: at most %d may be incidents", maxIncidentObjects)
	}
	return nil
}

// Bounds on one call. One select of an incident adds its oldest and newest alerts, up to maxClaimedAlerts.
const (
	maxObjects         = 1000
	maxIncidentObjects = 100
	maxClaimedAlerts   = 1000
)

func (d *Desk) successor(c model.Claim) (strongops.Owner, error) {
	to := strongops.Owner{By: c.To, Site: c.ToSite}
	if to.Site == "" {
		to.Site = d.host.ID
	}
	d.board.RLock()
	_, seated := d.board.View.Seats.Seat(to.Site)
	d.board.RUnlock()
	if !seated && to.Site != d.host.ID {
		return to, refusal.New(refusal.ErrInvalid, "toSite: the network has no site %.80q", to.Site)
	}
	return to, refusal.CheckName("to", to.By)
}

// expand replaces each incident in a request by the objects that stand for it.
func (d *Desk) expand(request strongops.Request) ([]string, error) {
	if !slices.ContainsFunc(request.Objects, ownership.StandsForIncident) {
		return request.Objects, nil
	}
	d.board.RLock()
	defer d.board.RUnlock()
	var objects []string
	seen := map[string]bool{}
	for _, object := range request.Objects {
		parts := []string{object}
		if ownership.StandsForIncident(object) {
			_, name, _ := strings.Cut(ownership.Plain(object), "/")
			id, err := d.board.Resolve(name)
			if _, held := d.board.Claims.Lookup(object); err != nil && !held && ownership.IsIncident(object) {
				return nil, err
			}
			if err == nil {
				parts = d.incidentObjects(id, request)
			}
		}
		for _, part := range parts {
			if !seen[part] {
				seen[part], objects = true, append(objects, part)
			}
		}
	}
	return objects, nil
}

func (d *Desk) incidentObjects(id alert.ID, request strongops.Request) []string {
	held, name := d.board.Claims.On(id), ownership.IncidentObject(id)
	objectsOf := func(pick func(strongops.Owner) bool) (objects []string) {
		for _, selection := range held {
			if pick(selection.Owner) {
				objects = append(objects, selection.Object)
			}
		}
		return objects
	}
	var leader strongops.Owner
	if len(held) > 0 {
		leader = held[0].Owner
	}
	if request.Verb == strongops.Deselect || request.Verb == strongops.Transfer {
		own := objectsOf(request.IsCaller)
		// A transfer brings a new token, with which a displaced owner would take the lead.
		seizes := request.Verb == strongops.Transfer && !request.IsCaller(leader) && request.To != leader
		switch {
		case len(own) > 0 && !seizes:
			return own
		case len(held) > 0:
			return objectsOf(func(o strongops.Owner) bool { return o == leader })
		}
		return []string{d.presentName(id)}
	}
	members := d.board.Index.Members(id)
	if extra := len(members) - maxClaimedAlerts; extra > 0 {
		members = slices.Delete(members, maxClaimedAlerts/2, maxClaimedAlerts/2+extra)
	}
	// The leader's objects come first, so that a refusal names the leader.
	objects := objectsOf(func(strongops.Owner) bool { return true })
	add := func(object string, member alert.ID) {
		for n, generation := range d.board.Index.Generations(member) {
			named := ownership.InGeneration(object, generation)
			// An older name collides with a site that is behind, unless it stands for something else by now.
			if home, _, _ := d.board.Index.Home(member, generation, math.MaxUint64); n == 0 || home == id && !d.board.Claims.Elsewhere(named, id) {
				objects = append(objects, named)
			}
		}
	}
	add(name, id)
	for _, member := range members {
		add(ownership.AlertObject(member), member)
	}
	if request.Verb == strongops.Select && request.IsCaller(leader) {
		// Those whom the leader has displaced are no obstacle.
		objects = slices.DeleteFunc(objects, func(object string) bool {
			selection, taken := d.board.Claims.Lookup(object)
			return taken && !request.IsCaller(selection.Owner)
		})
	}
	return objects
}

// presentName is an incident's object under which no lapsed claim, nor one on
// the remainder of a split, can be held. It needs the read lock.
func (d *Desk) presentName(id alert.ID) string {
	return ownership.InGeneration(ownership.IncidentObject(id), d.board.Index.Generations(id)[0])
}
