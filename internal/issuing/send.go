package issuing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/model"
	"alertnet/internal/notify"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
)

const (
	// maxWaiting bounds the drafts that wait for approval.
	maxWaiting = 100
	// maxBlocks and maxBasis keep a slip small enough for the register. One that
	// it cannot take stays at its site, and the others would not hear of an emergency.
	maxBlocks, maxBasis = 1000, 128 << 10
)

var draftID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// Send sends a draft, or has it wait for approval. It reports whether the ID was new.
func (o *Office) Send(ctx context.Context, id string, who Person, asked model.Sending) (_ model.Submission, fresh bool, err error) {
	asked.Emergency = strings.TrimSpace(asked.Emergency)
	d, err := o.checkSending(id, who, asked)
	if err != nil {
		return model.Submission{}, false, err
	}
	release, err := o.takeTurn(ctx)
	if err != nil {
		return model.Submission{}, false, err
	}
	defer release()
	s, known, err := o.files.slip(id)
	if known {
		err = o.repeat(ctx, s, who, d, asked.Emergency)
	} else if err == nil {
		err = o.submit(ctx, id, who, d, asked)
	}
	if err != nil {
		return model.Submission{}, false, err
	}
	sent, err := o.Get(ctx, id)
	return sent, !known, err
}

func (o *Office) checkSending(id string, who Person, asked model.Sending) (cap.Document, error) {
	if !draftID.MatchString(id) {
		return cap.Document{}, invalid("draft ID %.80q: want up to 64 letters, digits, dots, dashes and underscores", id)
	}
	d, err := read(asked.CAP)
	if err = cmp.Or(err, refusal.CheckText("emergency", asked.Emergency)); err != nil {
		return d, err
	}
	if len(d.Alert.Info) > maxBlocks {
		return d, invalid("cap: it has %d info blocks: want at most %d", len(d.Alert.Info), maxBlocks)
	}
	if len(encode(asked.Basis)) > maxBasis {
		return d, invalid("basis is too long: give what /v1/compose returned")
	}
	settings := o.settings()
	ours := Owns(settings.Authority, d.Alert.Sender)
	if who.Name != "" || ours && settings.Approval {
		err = refusal.CheckName("by", who.Name)
	}
	if err != nil || !ours {
		return d, err
	}
	if d.Alert.Sender != settings.Sender {
		return d, invalid("sender %.80q: write it as %s", d.Alert.Sender, settings.Sender)
	}
	return d, who.checkIssuer("send in the name of " + settings.Sender)
}

// repeat answers for an ID that is known. Only an emergency changes anything.
func (o *Office) repeat(ctx context.Context, s slip, who Person, d cap.Document, reason string) error {
	first, err := o.describe(ctx, s)
	switch same := s.Wording.matches(wordingOf(d.Alert)); {
	case err != nil:
		return err
	case first.State == model.Sent && !same:
		return conflict("draft %s has already gone out, as alert %s, in other words than these, which were not sent: update that alert, or send these as a new draft", s.ID, first.Alert)
	case first.State == model.Sent:
		return nil
	case first.State != model.Waiting:
		return conflict("%v; send it as a new draft", over(first))
	case !same:
		return conflict("draft %s already waits for approval in other words than these: withdraw it, and send these as a new draft", s.ID)
	case reason != "":
		return o.release(ctx, s, end{By: who.Name, Reason: reason, Emergency: true})
	}
	return nil
}

func (o *Office) submit(ctx context.Context, id string, who Person, d cap.Document, asked model.Sending) error {
	settings, now := o.settings(), o.site.Host.Now().UTC()
	ours := Owns(settings.Authority, d.Alert.Sender)
	standing, err := o.standingOf(ctx, d.Alert)
	if err = cmp.Or(err, o.checkFollowable(standing)); err != nil {
		return err
	}
	if expired(d.Alert, now) {
		return conflict("the alert has already expired, so it was not sent: compose it again")
	}
	s := slip{
		ID: id, By: who.Name, Proven: who.Proven, Site: o.site.Host.ID, Submitted: now, Title: titleOf(d.Alert),
		Alert: alert.Identify(d.Alert).String(), Digest: digestOf(d.Bytes), Wording: wordingOf(d.Alert), Basis: asked.Basis, Signs: ours && settings.Sign != nil,
	}
	if !ours || !settings.Approval {
		return o.sendAtOnce(ctx, s, d, end{By: who.Name})
	}
	if asked.Emergency != "" {
		return o.sendAtOnce(ctx, s, d, end{By: who.Name, Reason: asked.Emergency, Emergency: true})
	}
	if err := standing.check(d.Alert, asked.Basis); err != nil {
		return err
	}
	s.Basis = standing.basis()
	err = o.queue(ctx, s, text{string(d.Bytes), asked.Draft})
	if errors.Is(err, refusal.ErrConflict) || errors.Is(err, refusal.ErrFull) {
		return fmt.Errorf("%w. If the warning cannot wait, send it as an emergency", err)
	}
	return err
}

// queue writes the text before the slip, so that no site knows of a draft that it cannot show.
func (o *Office) queue(ctx context.Context, s slip, t text) error {
	if len(o.undecided()) >= maxWaiting {
		return conflict("%d drafts wait for approval, which is the most: approve or withdraw one first", maxWaiting)
	}
	for _, piece := range o.files.pieces(s.Digest, t) {
		if err := o.site.Register.Put(ctx, piece, nil); err != nil {
			return err
		}
		s.Pieces++
	}
	act := register.Act{By: s.By, Result: model.Waiting, Summary: s.request(), Objects: []string{"draft/" + s.ID}}
	return o.site.Register.Put(ctx, o.files.record(s.ID, s, act), nil)
}

func (s slip) request() string {
	return fmt.Sprintf("%s asks for approval of draft %s: %s", s.By, s.ID, s.Title)
}

func (o *Office) sendAtOnce(ctx context.Context, s slip, d cap.Document, e end) error {
	d, e = o.seal(s, d, e)
	s.End = &e
	act := e.act(s)
	file, shared, err := o.files.filing(ctx, s, act)
	if err != nil {
		return err
	}
	return o.write(ctx, s.By, d, s.Basis, func(write func()) error {
		write()
		if file(); !shared {
			o.noteInLoop(s, act)
		}
		return nil
	})
}

// seal signs what is about to go out. A warning without its signature is better than none, so it only says why it could not.
func (o *Office) seal(s slip, d cap.Document, e end) (cap.Document, end) {
	e.State, e.Time, e.Alert, e.Digest = model.Sent, o.site.Host.Now().UTC(), s.Alert, s.Digest
	settings := o.settings()
	if settings.Sign == nil || !Owns(settings.Authority, d.Alert.Sender) {
		if s.Signs {
			e.Unsigned = fmt.Sprintf("site %s has no key", o.site.Host.ID)
		}
		return d, e
	}
	data, err := settings.Sign(d.Bytes)
	var signed cap.Document
	if err == nil {
		signed, err = read(string(data))
	}
	if err == nil && alert.Identify(signed.Alert).String() != s.Alert {
		err = errors.New("signing changed its words")
	}
	if err != nil {
		e.Unsigned = fmt.Sprintf("site %s could not sign it: %v", o.site.Host.ID, err)
		return d, e
	}
	return signed, e
}

// act has no summary where the alert's own entry in the journal says it all.
func (e end) act(s slip) register.Act {
	act := register.Act{By: e.By, Result: e.State, Objects: []string{"draft/" + s.ID}}
	if e.Alert != "" {
		act.Objects = []string{"alert/" + e.Alert, "draft/" + s.ID}
	}
	switch {
	case e.Emergency:
		act.Result, act.Summary = emergency, fmt.Sprintf("%s sent %q without approval, in an emergency: %s", e.By, s.Title, e.Reason)
	case e.State == model.Rejected:
		act.Summary = fmt.Sprintf("%s rejected the draft of %s, %q: %s", e.By, s.By, s.Title, e.Reason)
	case e.State == model.Withdrawn:
		act.Summary = fmt.Sprintf("%s withdrew the draft %q", e.By, s.Title)
	case s.End == nil:
		act.Result, act.Summary = "approved", fmt.Sprintf("%s approved the draft of %s, %q", e.By, s.By, s.Title)
	case e.Unsigned != "":
		act.Summary = fmt.Sprintf("%s sent %q", cmp.Or(e.By, "someone"), s.Title)
	}
	if e.Unsigned != "" {
		act.Summary += " (unsigned: " + e.Unsigned + ")"
	}
	return act
}

// noteInLoop records an act that the register cannot take as a note, which every level has. Only this site's receivers hear of it.
func (o *Office) noteInLoop(s slip, act register.Act) {
	if act.Result == emergency {
		o.site.Host.Engine.AfterSync(func() { o.announce(notify.Bulletin{Kind: notify.Emergency, Subject: s.ID, Summary: act.Summary}) })
	}
	if act.Summary != "" {
		o.site.Alerts.NoteInLoop(alertlog.Note{Object: "alert/" + s.Alert, By: act.By, Text: act.Summary})
	}
}

// Await reports whether a quorum holds what was sent, and brings the list of its holders up to date.
func (o *Office) Await(ctx context.Context, sent *model.Submission, wait alertlog.Wait) (held bool, err error) {
	if wait.Quorum == alertlog.Here || sent.State != model.Sent {
		return true, nil
	}
	d, err := o.site.Query.Document(ctx, sent.Alert)
	if err != nil {
		return false, err
	}
	// It is held here, so this writes nothing.
	if _, held, err = o.site.Alerts.Inject(ctx, []cap.Document{d}, wait); err == nil {
		sent.Message.Alert, err = o.site.Query.Alert(ctx, sent.Alert)
	}
	return held, err
}
