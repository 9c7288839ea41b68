package issuing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/compose"
	"alertnet/internal/model"
	"alertnet/internal/profile"
	"alertnet/internal/refusal"
)

const (
	// maxWait is how long a draft may wait. Its text, with the time in it, cannot be brought up to date.
	maxWait = 2 * time.Hour
	// maxRecent bounds those listed that wait no more.
	maxRecent = 50
)

func (o *Office) find(id string) (slip, error) {
	s, found, err := o.files.slip(id)
	if err == nil && !found {
		err = refusal.New(refusal.ErrNotFound, "site %s knows no draft %.80q", o.site.Host.ID, id)
	}
	return s, err
}

// Get returns one draft.
func (o *Office) Get(ctx context.Context, id string) (model.Submission, error) {
	s, err := o.find(id)
	if err = cmp.Or(err, o.site.Query.CatchUp(ctx)); err != nil {
		return model.Submission{}, err
	}
	return o.describe(ctx, s)
}

// List returns the drafts that wait, the oldest first, and then the recent ones, the newest first.
func (o *Office) List(ctx context.Context) ([]model.Submission, error) {
	slips, err := o.files.slips()
	if err = cmp.Or(err, o.site.Query.CatchUp(ctx)); err != nil {
		return nil, err
	}
	slices.SortFunc(slips, func(a, b slip) int { return cmp.Or(b.Submitted.Compare(a.Submitted), strings.Compare(a.ID, b.ID)) })
	waiting, recent := []model.Submission{}, []model.Submission{}
	for _, s := range slips {
		if o.age(s) > listedFor || len(recent) >= maxRecent && !o.mayWait(s) {
			continue
		}
		switch one, err := o.describe(ctx, s); {
		case err != nil:
			return nil, err
		case one.State == model.Waiting:
			waiting = append(waiting, one)
		case len(recent) < maxRecent:
			recent = append(recent, one)
		}
	}
	slices.Reverse(waiting)
	return append(waiting, recent...), nil
}

func (o *Office) age(s slip) time.Duration { return o.site.Host.Now().Sub(s.Submitted) }

func (o *Office) mayWait(s slip) bool { return o.age(s) <= maxWait && o.endOf(s) == nil }

// undecided returns the drafts that may still wait, without reading their texts.
func (o *Office) undecided() []slip {
	slips, _ := o.files.slips() // Only those in the register can wait.
	return slices.DeleteFunc(slips, func(s slip) bool { return !o.mayWait(s) })
}

// endOf lets what went out count before all else. An alert may come ahead of the record of its approval.
func (o *Office) endOf(s slip) *end {
	if e := cmp.Or(s.End, o.files.end(s.ID+sentSuffix)); e != nil {
		return e
	}
	if o.site.Query.Has(s.Alert) {
		return &end{State: model.Sent, Alert: s.Alert, Digest: s.Digest}
	}
	return o.files.end(s.ID + stoppedSuffix)
}

func (o *Office) describe(ctx context.Context, s slip) (model.Submission, error) {
	shown := model.Submission{ID: s.ID, State: model.Waiting, By: s.By, Site: s.Site, Submitted: s.Submitted, Digest: s.Digest}
	shown.Message = model.Composed{Alert: model.Alert{ID: s.Alert, Alert: &cap.Alert{}}, Basis: s.Basis, NeedsApproval: s.End == nil}
	t, _ := o.files.text(s)
	shown.Draft = t.Draft
	d, unread := read(t.CAP)
	if unread == nil {
		o.show(ctx, &shown.Message, d)
	}
	if e := o.endOf(s); e != nil {
		return shown, o.describeEnd(ctx, &shown, s, e)
	}
	if unread != nil || o.age(s) > maxWait {
		shown.State, shown.Reason = model.Lapsed, fmt.Sprintf("nobody approved it within %g hours", maxWait.Hours())
		return shown, nil
	}
	o.object(&shown.Message, d.Alert)
	standing, err := o.standingOf(ctx, d.Alert)
	if news := standing.news(s.Basis); news != "" {
		shown.State, shown.Reason = model.Lapsed, "the warning "+news
	} else if expired(d.Alert, o.site.Host.Now()) {
		shown.State, shown.Reason = model.Lapsed, "it expired before anyone approved it"
	} else if s.Signs && o.settings().Sign == nil {
		shown.Message.Cautions = append(shown.Message.Cautions, fmt.Sprintf("site %s has no key, so approving it here sends it unsigned", o.site.Host.ID))
	}
	return shown, err
}

// object adds what the author was warned of: missing languages, and the problems with the authority's profile and any that the alert claims.
func (o *Office) object(m *model.Composed, a *cap.Alert) {
	settings := o.settings()
	m.Cautions = append(m.Cautions, compose.Composer{Languages: settings.Languages}.Missing(a)...)
	m.Problems = profile.CheckClaimed(settings.Profile, a)
}

func (o *Office) describeEnd(ctx context.Context, shown *model.Submission, s slip, e *end) error {
	shown.State, shown.Reason, shown.Emergency, shown.Alert = e.State, e.Reason, e.Emergency, e.Alert
	if s.End == nil && !e.Emergency {
		shown.DecidedBy = e.By
	}
	if e.State != model.Sent {
		return nil
	}
	shown.Digest = e.Digest
	d, err := o.site.Query.Document(ctx, e.Alert)
	if err == nil {
		o.show(ctx, &shown.Message, d)
		shown.Message.Alert, err = o.site.Query.Alert(ctx, e.Alert)
	}
	shown.Message.Cautions = o.mishaps(s, e)
	if errors.Is(err, refusal.ErrNotFound) {
		return nil // It has been pruned.
	}
	return err
}

// mishaps says what is amiss with a draft that went out.
func (o *Office) mishaps(s slip, e *end) (texts []string) {
	if stopped := o.files.end(s.ID + stoppedSuffix); stopped != nil {
		texts = append(texts, fmt.Sprintf("draft %s went out as alert %s, although it was %s by %s at a site that had not heard: cancel the alert if it is wrong", s.ID, e.Alert, stopped.State, stopped.By))
	}
	if e.Unsigned != "" {
		texts = append(texts, fmt.Sprintf("alert %s went out unsigned: %s", e.Alert, e.Unsigned))
	}
	return texts
}

// show works from the CAP alone, so that an approver relies on nothing that the author's client said of it.
func (o *Office) show(ctx context.Context, m *model.Composed, d cap.Document) {
	var of cap.Document
	if s, _ := o.standingOf(ctx, d.Alert); len(s.targets) > 0 {
		of, _ = o.site.Query.Document(ctx, s.targets[len(s.targets)-1].String()) // One that has been pruned leaves no changes to show.
	}
	basis, needed := m.Basis, m.NeedsApproval
	*m = compose.Describe(of.Alert, d)
	m.Basis, m.NeedsApproval = basis, needed
}
