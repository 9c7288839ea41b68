package takelink

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/refusal"
	"alertnet/strongops"
)

const maxFormBytes = 1 << 10

// patience refuses outside a majority. A take that waited could land hours after the phone was put away.
var patience = host.Patience{Timeout: 5 * time.Second, Cancel: true}

// ServeHTTP answers at the route /take/{link}. Put it behind auth.Guard's Protect.
func (l *Links) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	link := r.PathValue("link")
	p := l.look(r.Context(), link)
	if r.Method == http.MethodPost && p.Button {
		r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
		if shown := r.PostFormValue("incident"); shown != "" {
			p = l.take(r.Context(), link, shown, p)
		}
	}
	if r.Method == http.MethodPost && p.status == http.StatusOK && !p.Yours {
		p.status = http.StatusConflict
	}
	p.write(w)
}

// look says how a link stands at this site, and changes nothing.
func (l *Links) look(ctx context.Context, link string) page {
	t, genuine := l.read(link)
	switch {
	case !genuine:
		return page{status: http.StatusNotFound, Heading: "This link does not work",
			Text: "It may have been cut short, or be another site's. A new password, a reset or a removal from the staff ends a link too."}
	case l.now().Unix() >= t.expires:
		return page{status: http.StatusGone, Heading: "This link has expired", Text: "Sign in to the console to take the incident."}
	}
	in, err := l.site.Query.Brief(ctx, t.incident)
	if errors.Is(err, refusal.ErrNotFound) {
		return page{status: http.StatusGone, Heading: "This site does not hold the incident", Text: "Look for it in the console."}
	} else if err != nil {
		return page{status: http.StatusServiceUnavailable, Heading: "This site cannot answer", Text: "Load the page again in a moment."}
	}
	p := page{status: http.StatusOK, Person: t.person, Incident: &in, Merged: in.ID != t.incident}
	owned := in.Owner != nil && !in.Owner.Orphaned
	mine := in.Owner != nil && in.Owner.By == t.person
	switch {
	case in.State == model.Closed:
		p.Heading, p.Text = "This incident has been closed", "There is nothing to take."
	case in.State != model.Active:
		p.Heading, p.Text = "This incident has ended", "There is nothing to take."
	case owned && mine:
		p.Heading, p.Text, p.Yours = "You have this incident", "You can release it or hand it over in the console of any site.", true
	case owned:
		p.Heading, p.Text = in.Owner.By+" has this incident", "A link never takes an incident from someone. To take it over, use the console."
	case !mine && l.site.Query.OwnedSince(in.ID, t.person, t.order):
		p.Heading, p.Text = "This link has been used", "You have had this incident since the link was sent. Nobody has it now: to take it again, use the console."
	default:
		p.Heading, p.Button = "Take this incident?", true
	}
	return p
}

// take acts on an offer, if it is for the incident that the person was shown.
func (l *Links) take(ctx context.Context, link, shown string, offer page) page {
	if !l.taps.allow(offer.Person, l.now()) {
		return offer.notTaken(http.StatusTooManyRequests, "There have been too many tries. Wait a minute.")
	}
	// Another site may know of a removal, a release or a close that this one has yet to hear of.
	if err := l.site.Desk.Barrier(ctx, patience); err != nil {
		return offer.failed(err)
	}
	if offer = l.look(ctx, link); !offer.Button {
		return offer
	}
	if shown != offer.Incident.ID {
		return offer.notTaken(http.StatusConflict, "The incident has changed since the page was loaded. Check it, and try again.")
	}
	claim := model.Claim{Objects: []string{ownership.IncidentPrefix + shown}, By: offer.Person, Person: true, Reason: "from a link in a notification"}
	outcome, err := l.site.Desk.Claim(ctx, strongops.Select, claim, patience)
	if err != nil {
		return offer.failed(err)
	}
	if outcome.Result == model.Pending {
		offer.status, offer.Heading = http.StatusAccepted, "Not confirmed yet"
		offer.Text = "The other sites have not answered, and it may still become yours. Try again to find out."
		return offer
	}
	after := l.look(ctx, link)
	if after.Button {
		return after.notTaken(http.StatusConflict, "Someone else has a part of it. Try again, or use the console.")
	}
	return after
}

func (p page) notTaken(status int, cause string) page {
	p.status, p.Heading, p.Text = status, "You have not taken it", cause
	return p
}

func (p page) failed(err error) page {
	return p.notTaken(http.StatusServiceUnavailable,
		fmt.Sprintf("This site could not agree it with the others (%v). Try again, use another site's console, or tell your colleagues by phone.", err))
}
