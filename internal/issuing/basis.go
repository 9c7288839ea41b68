package issuing

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
)

// A standing is how the warning that a message follows up stands. A basis is the IDs of its last words.
type standing struct {
	targets []alert.ID
	last    []incident.Alert
}

func (o *Office) standingOf(ctx context.Context, a *cap.Alert) (s standing, err error) {
	if a.MsgType == "Update" || a.MsgType == "Cancel" || alert.IsEnding(a) {
		s.targets, s.last, err = o.site.Query.Followed(ctx, a)
	}
	return s, err
}

func (s standing) basis() string {
	var ids []string
	for _, a := range s.last {
		ids = append(ids, a.ID.String())
	}
	slices.Sort(ids)
	return strings.Join(ids, ".")
}

// news says what has come of the warning that the author cannot have seen. With no basis, they saw only its targets.
func (s standing) news(basis string) string {
	for _, a := range s.last {
		switch {
		case strings.Contains(basis, a.ID.String()), basis == "" && slices.Contains(s.targets, a.ID):
		case a.Ending:
			return fmt.Sprintf("has been ended by alert %s", a.ID)
		default:
			return fmt.Sprintf("has been updated by alert %s, which is %s", a.ID, a.Severity)
		}
	}
	return ""
}

// check refuses a follow-up that was written for a warning as it once stood.
func (s standing) check(a *cap.Alert, basis string) error {
	if len(s.last) > 0 && !alert.IsEnding(a) && !slices.ContainsFunc(s.last, func(a incident.Alert) bool { return !a.Ending }) {
		return conflict("the warning has been ended by alert %s, so this update was not sent: to warn again, send a new alert", s.last[0].ID)
	}
	// A fresh basis is no excuse if the targets themselves have been replaced: its author edited the old words.
	if !slices.ContainsFunc(s.last, func(a incident.Alert) bool { return slices.Contains(s.targets, a.ID) }) {
		basis = ""
	}
	if news := s.news(basis); news != "" {
		return conflict("nothing was sent, since the warning %s: read that first", news)
	}
	return nil
}

func (o *Office) checkFollowable(s standing) error {
	for _, id := range s.targets {
		if err := o.site.Query.CheckFollowable(id); err != nil && !errors.Is(err, refusal.ErrNotFound) {
			return err
		}
	}
	return nil
}

// Preview adds to a composed alert what sending it depends on, and refuses a follow-up in another's name.
func (o *Office) Preview(ctx context.Context, composed *model.Composed) error {
	a, settings := composed.Alert.Alert, o.settings()
	s, err := o.standingOf(ctx, a)
	if err != nil {
		return err
	}
	composed.Basis, composed.NeedsApproval = s.basis(), settings.Approval && Owns(settings.Authority, a.Sender)
	if news := s.news(""); news != "" {
		composed.Cautions = append(composed.Cautions, "the warning "+news+": read that first")
	}
	return o.checkFollowable(s)
}

// maxTries bounds the looks at a warning that keeps changing.
const maxTries = 3

var errStirred = refusal.New(refusal.ErrBusy, "the warning is changing just now, so nothing was sent: try again")

// write stores an alert unless its warning has moved on from the basis. The index is outside the loop,
// so a lookout covers the time from reading it to the write. Step is as for alertlog.WriteWith.
func (o *Office) write(ctx context.Context, by string, d cap.Document, basis string, step func(write func()) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for range maxTries {
		lookout, err := o.site.Alerts.Post(ctx, d.Alert.References)
		if err != nil {
			return err
		}
		s, err := o.standingOf(ctx, d.Alert)
		// An alert that another site has just sent is no news to itself.
		if err == nil && !o.site.Query.Has(alert.Identify(d.Alert).String()) {
			err = s.check(d.Alert, basis)
		}
		if err != nil {
			return err
		}
		err = o.site.Alerts.WriteWith(ctx, by, d, func(write func()) error {
			if lookout.Stirred() {
				return errStirred
			}
			return step(write)
		})
		if !errors.Is(err, errStirred) {
			return err
		}
	}
	return errStirred
}
