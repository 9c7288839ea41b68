package issuing

import (
	"context"
	"fmt"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/model"
	"alertnet/internal/notify"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
)

// Admit refuses raw CAP that would go round an issuer, or round approval. One such alert refuses all that came with it.
func (o *Office) Admit(ctx context.Context, who Person, documents []cap.Document) error {
	settings := o.settings()
	for _, d := range documents {
		if !o.unvouched(ctx, settings, d) {
			continue
		}
		err := who.checkIssuer("send in the name of " + settings.Sender)
		if settings.Approval {
			err = refusal.New(refusal.ErrForbidden, "an alert in the name of %s needs a second issuer's approval: compose it, or post it to /v1/drafts/ID/send", settings.Sender)
		}
		if err != nil {
			// A program on the raw port may never read its answer.
			o.withhold(ctx, d, "as raw CAP")
			return fmt.Errorf("nothing was stored, because of alert %.80q: %w", d.Alert.Identifier, err)
		}
	}
	return nil
}

// unvouched reports whether an alert is in the authority's name, with nothing to show that the authority sent it.
func (o *Office) unvouched(ctx context.Context, settings Settings, d cap.Document) bool {
	if !Owns(settings.Authority, d.Alert.Sender) {
		return false
	}
	if o.site.Query.CatchUp(ctx) == nil && o.site.Query.Has(alert.Identify(d.Alert).String()) {
		return false
	}
	return !signedBy(settings, d)
}

// signedBy reports whether an alert bears the site's own signature, which only what has gone out ever does.
func signedBy(settings Settings, d cap.Document) bool {
	if !d.Alert.Signed || len(settings.Chain) == 0 {
		return false
	}
	// The issuer of our certificate vouches for others too, so it is left out.
	verdict, _ := cap.Verify(d.Bytes, settings.Chain[:1])
	return verdict == cap.Verified
}

// withhold tells people, once, of an alert that was not stored, since it may be a true warning.
func (o *Office) withhold(ctx context.Context, d cap.Document, how string) {
	id := alert.Identify(d.Alert).String()
	summary := fmt.Sprintf("%q came to site %s %s in the authority's name, and was not stored: if it is true, an issuer must send it", titleOf(d.Alert), o.site.Host.ID, how)
	if !o.withheld.add(id, summary, o.site.Host.Now()) {
		return
	}
	var words []string
	for _, in := range d.Alert.Info {
		for _, area := range in.Area {
			words = append(words, area.AreaDesc)
		}
		words = append(words, in.Description, in.Instruction)
	}
	o.announce(notify.Bulletin{Kind: notify.Withheld, Subject: id, Summary: summary, Details: strings.TrimSpace(strings.Join(words, "\n"))})
	o.site.Host.Log.WithField("identifier", d.Alert.Identifier).Warn(summary)
	_ = o.site.Register.Journal(ctx, register.Act{Kind: model.KindDraft, Result: string(notify.Withheld), Summary: summary}) // The status has it too.
}
