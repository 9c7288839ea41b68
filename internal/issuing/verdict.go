package issuing

import (
	"cmp"
	"context"
	"strings"

	"alertnet/internal/model"
	"alertnet/internal/refusal"
)

// Approve sends the text that the verdict's digest names. Approving what has gone out changes nothing.
func (o *Office) Approve(ctx context.Context, id string, who Person, v model.Verdict) (model.Submission, error) {
	if err := who.checkIssuer("approve a draft"); err != nil {
		return model.Submission{}, err
	}
	if v.Digest == "" {
		return model.Submission{}, invalid("digest is missing: give that of the text which you read")
	}
	return o.decide(ctx, id, who, v, model.Sent, func(s slip) error {
		switch {
		case who.is(s.By):
			return refusal.New(refusal.ErrForbidden, "%s wrote draft %s, so another issuer must approve it; if nobody can, send it as an emergency", s.By, id)
		case s.Proven && !who.Proven:
			return refusal.New(refusal.ErrForbidden, "site %s asks for no credentials, so it cannot tell who approves: use another site", o.site.Host.ID)
		}
		return o.release(ctx, s, end{By: who.Name})
	})
}

// Reject turns a draft down, with a reason for its author.
func (o *Office) Reject(ctx context.Context, id string, who Person, v model.Verdict) (model.Submission, error) {
	if err := who.checkIssuer("reject a draft"); err != nil {
		return model.Submission{}, err
	}
	if strings.TrimSpace(v.Reason) == "" {
		return model.Submission{}, invalid("reason is missing: tell the author what to change")
	}
	return o.decide(ctx, id, who, v, model.Rejected, func(s slip) error {
		return o.stop(ctx, s, end{State: model.Rejected, By: who.Name, Reason: v.Reason})
	})
}

// Withdraw takes a draft back for its author.
func (o *Office) Withdraw(ctx context.Context, id string, who Person, v model.Verdict) (model.Submission, error) {
	return o.decide(ctx, id, who, v, model.Withdrawn, func(s slip) error {
		if !who.is(s.By) {
			return refusal.New(refusal.ErrForbidden, "only %s may withdraw draft %s: an issuer can reject it", s.By, id)
		}
		return o.stop(ctx, s, end{State: model.Withdrawn, By: who.Name, Reason: v.Reason})
	})
}

// decide brings a waiting draft to a state. One that is already there is returned as it is.
func (o *Office) decide(ctx context.Context, id string, who Person, v model.Verdict, state string, act func(slip) error) (none model.Submission, err error) {
	if err := cmp.Or(refusal.CheckName("by", who.Name), refusal.CheckText("reason", v.Reason)); err != nil {
		return none, err
	}
	release, err := o.takeTurn(ctx)
	if err != nil {
		return none, err
	}
	defer release()
	s, err := o.find(id)
	if err != nil {
		return none, err
	}
	switch was, err := o.describe(ctx, s); {
	case err != nil:
		return none, err
	case v.Digest != "" && !strings.EqualFold(v.Digest, was.Digest):
		return none, conflict("draft %s is not the text that digest %.64q names: read it again", id, v.Digest)
	case was.State == state:
		return was, nil
	case was.State != model.Waiting && (was.State != model.Lapsed || state == model.Sent):
		return none, over(was)
	}
	if err := act(s); err != nil {
		return none, err
	}
	return o.Get(ctx, id)
}

// over says why a draft waits no more.
func over(s model.Submission) error {
	switch s.State {
	case model.Sent:
		return conflict("draft %s has already gone out, as alert %s: to take it back, cancel that alert", s.ID, s.Alert)
	case model.Rejected:
		return conflict("%s rejected draft %s: %s", s.DecidedBy, s.ID, s.Reason)
	case model.Withdrawn:
		return conflict("%s withdrew draft %s", s.By, s.ID)
	}
	return conflict("draft %s has lapsed: %s", s.ID, s.Reason)
}

// release sends a waiting draft. The alert comes first, so that no site calls it sent and lacks it.
func (o *Office) release(ctx context.Context, s slip, e end) error {
	t, _ := o.files.text(s)
	d, err := read(t.CAP)
	if err != nil {
		return err
	}
	d, e = o.seal(s, d, e)
	r := o.files.record(s.ID+sentSuffix, e, e.act(s))
	shared := o.site.Register.Takes(ctx, r)
	return o.write(ctx, s.By, d, s.Basis, func(write func()) error {
		if stopped := o.files.end(s.ID + stoppedSuffix); stopped != nil {
			return conflict("draft %s has just been %s by %s, so it was not sent", s.ID, stopped.State, stopped.By)
		}
		if write(); shared {
			o.site.Register.PutInLoop(r)
		} else {
			o.noteInLoop(s, r.Act)
		}
		return nil
	})
}

func (o *Office) stop(ctx context.Context, s slip, e end) error {
	e.Time = o.site.Host.Now().UTC()
	return o.site.Register.Put(ctx, o.files.record(s.ID+stoppedSuffix, e, e.act(s)), func() error {
		if sent := o.files.end(s.ID + sentSuffix); sent != nil {
			return over(model.Submission{ID: s.ID, State: model.Sent, Alert: sent.Alert})
		}
		return nil
	})
}
