package site

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"alertnet/internal/event"
	"alertnet/internal/model"
	"alertnet/internal/replica"
	"alertnet/strongops"
)

// Patience says how a strong call behaves when it cannot finish at once.
type Patience struct {
	Timeout time.Duration
	// Cancel refuses the call outside a majority, instead of waiting.
	Cancel bool
}

// Claim runs a select, deselect, transfer or take-over.
func (s *Site) Claim(ctx context.Context, verb strongops.Verb, c model.Claim, patience Patience) (model.Outcome, error) {
	request := strongops.Request{Verb: verb, Objects: c.Objects, Caller: strongops.Owner{By: c.By, Site: s.cfg.ID}, Token: c.Token}
	err := cmp.Or(checkObjects(c.Objects), checkName("by", c.By), checkText("reason", c.Reason))
	if err == nil && verb == strongops.Transfer {
		request.To, err = s.successor(c)
	}
	if err == nil {
		request.Objects, err = s.expand(request)
	}
	if err != nil {
		return model.Outcome{}, err
	}
	return s.call(ctx, request, c.Reason, patience)
}

func checkObjects(objects []string) error {
	if len(objects) == 0 || len(objects) > maxObjects {
		return Refuse(ErrInvalid, "objects: want 1 to %d names, not %d", maxObjects, len(objects))
	}
	incidents := 0
	for _, object := range objects {
		if err := checkName("object", object); err != nil {
			return err
		}
		if standsForIncident(object) {
			incidents++
		}
	}
	if incidents > maxIncidentObjects {
		return Refuse(ErrInvalid, "objects: at most %d may be incidents", maxIncidentObjects)
	}
	return nil
}

const maxIncidentObjects = 100

func (s *Site) successor(c model.Claim) (strongops.Owner, error) {
	to := strongops.Owner{By: c.To, Site: c.ToSite}
	if to.Site == "" {
		to.Site = s.cfg.ID
	}
	s.mu.RLock()
	_, seated := s.view.Seats.Seat(to.Site)
	s.mu.RUnlock()
	if !seated && to.Site != s.cfg.ID {
		return to, Refuse(ErrInvalid, "toSite: the network has no site %.80q", to.Site)
	}
	return to, checkName("to", to.By)
}

// A strongCall is shared with the loop, which sets id or err before it answers.
type strongCall struct {
	id     event.ID
	err    error
	answer chan *operation
}

func (s *Site) call(ctx context.Context, request strongops.Request, reason string, patience Patience) (model.Outcome, error) {
	began := time.Now()
	c := &strongCall{answer: make(chan *operation, 1)}
	if err := s.enqueue(ctx, task{run: func() { s.submit(c, request, reason, patience) }}); err != nil {
		return model.Outcome{}, err
	}
	timer := time.NewTimer(patience.Timeout)
	defer timer.Stop()
	select {
	case op := <-c.answer:
		if c.err != nil {
			return model.Outcome{}, c.err
		}
		s.metrics.strong.Observe(time.Since(began).Seconds())
		return s.outcome(c.id, op)
	case <-timer.C:
	case <-ctx.Done():
	case <-s.ctx.Done():
	}
	abandon := func() {
		if _, waiting := s.calls[c.id]; waiting {
			delete(s.calls, c.id)
			s.core.Abandon(c.id)
		}
	}
	// The call is in the loop, so "try again" would be no true answer.
	err := s.inLoop(s.ctx, abandon)
	for errors.Is(err, ErrBusy) {
		err = s.inLoop(s.ctx, abandon)
	}
	if err != nil {
		return model.Outcome{}, Refuse(ErrUnavailable, "%v: the operation may still take effect", s.Err())
	}
	if c.err != nil {
		return model.Outcome{}, c.err
	}
	select {
	case op := <-c.answer:
		return s.outcome(c.id, op)
	default:
	}
	return model.Outcome{Result: model.Pending, Op: c.id.String()}, nil
}

func (s *Site) submit(c *strongCall, request strongops.Request, reason string, patience Patience) {
	if patience.Cancel && !s.core.Primary() {
		c.err = Refuse(ErrUnavailable, "no majority: %s", s.whyNotPrimary())
	} else if c.id, c.err = s.core.Submit(request, reason); errors.Is(c.err, replica.ErrBusy) {
		c.err = Refuse(ErrBusy, "%v", c.err)
	}
	if c.err != nil {
		c.answer <- nil
		return
	}
	s.calls[c.id] = c.answer
}

// answerCall ends a call of this site. A nil operation is a void one.
func (s *Site) answerCall(id event.ID, op *operation) {
	if answer, waiting := s.calls[id]; waiting {
		delete(s.calls, id)
		// The caller may read the state at once, so it waits for the whole round.
		s.afterSync = append(s.afterSync, func() { answer <- op })
	}
}

func (s *Site) outcome(id event.ID, op *operation) (model.Outcome, error) {
	outcome := model.Outcome{Result: model.Void, Op: id.String()}
	if op == nil {
		return outcome, nil
	}
	result := op.Result
	outcome.Result, outcome.Token = string(result.Outcome), result.Token
	switch result.Outcome {
	case strongops.Full:
		return outcome, Refuse(ErrFull, "the table of selections is full: deselect what is no longer needed")
	case strongops.Refused:
		outcome.Object = shownObject(op.Call.Request.Objects, result.Obstacle.Object)
		outcome.Error = fmt.Sprintf("nobody owns %s", outcome.Object)
		if owner := result.Obstacle.Owner; owner.Site != "" {
			outcome.Owner = &model.Owner{By: owner.By, Site: owner.Site, Token: result.Obstacle.Token}
			outcome.Error = fmt.Sprintf("%s is owned by %s at site %s", outcome.Object, owner.By, owner.Site)
		}
	}
	return outcome, nil
}

// shownObject names the incident that an alert's object was added for.
func shownObject(objects []string, object string) string {
	if strings.HasPrefix(object, alertPrefix) {
		for _, earlier := range slices.Backward(objects[:slices.Index(objects, object)+1]) {
			if isIncidentObject(earlier) {
				return earlier
			}
		}
	}
	return object
}

// Operation looks up a strong call by the ID that it was given.
func (s *Site) Operation(ctx context.Context, text string) (model.Outcome, error) {
	id, ok := event.ParseID(text)
	if !ok {
		return model.Outcome{}, Refuse(ErrNotFound, "%.80q is not the ID of an operation", text)
	}
	type standing struct {
		op            *operation
		void, pending bool
	}
	found, err := read(ctx, s, func() (found standing) {
		found.op, found.void = s.operations.find(id)
		found.pending = s.core.Pending(id)
		// Another site may issue its void call again, so only its origin can say.
		found.void = found.void && s.core.SiteOf(id.Log) == s.cfg.ID
		return found
	})
	switch {
	case err != nil:
		return model.Outcome{}, err
	case found.op == nil && found.pending:
		return model.Outcome{Result: model.Pending, Op: text}, nil
	case found.op == nil && !found.void:
		return model.Outcome{}, Refuse(ErrNotFound, "site %s does not know operation %s: ask the site that took it, which keeps the last %d", s.cfg.ID, text, maxOperations)
	}
	return s.outcome(id, found.op)
}

// Barrier is the strong part of a strict read: it returns once everything that
// finished anywhere before it began has run here.
func (s *Site) Barrier(ctx context.Context, patience Patience) error {
	outcome, err := s.call(ctx, strongops.Request{Verb: strongops.Read}, "", patience)
	if err == nil && outcome.Result != model.Done {
		return Refuse(ErrUnavailable, "no majority answered within %s, so a strict read is not possible", patience.Timeout)
	}
	return err
}

// Selections lists who owns what, as far as this site has executed.
func (s *Site) Selections(ctx context.Context) ([]model.Selection, error) {
	// One at a time, so that no round makes more than one copy of the table.
	s.listing.Lock()
	defer s.listing.Unlock()
	var view event.View
	table, err := read(ctx, s, func() iter.Seq[strongops.Selection] {
		view = s.view
		return s.core.Table().Selections()
	})
	if err != nil {
		return nil, err
	}
	selections := []model.Selection{}
	for held := range table {
		selections = append(selections, describeSelection(held, view))
	}
	return selections, nil
}

func describeSelection(held strongops.Selection, view event.View) model.Selection {
	return model.Selection{Object: held.Object, By: held.Owner.By, Site: held.Owner.Site, Token: held.Token, Orphaned: view.Seats.Idle(held.Owner.Site)}
}
