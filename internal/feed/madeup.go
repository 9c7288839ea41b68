package feed

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/times"
)

// This file makes the messages that a site sends in a sender's name. They take
// their times from the alert, not from the clock: so every site makes the same
// bytes, and whatever the sender says later outranks them.
//
// For an alert sent at T, an Update that prolongs it is sent at T+1s, a Cancel
// at T+2s, the Update that brings it back at T+3s, the next Cancel at T+4s.

const (
	updateLag = time.Second
	cancelLag = 2 * time.Second
	// renewal is the step by which an alert with no end is prolonged.
	renewal = alert.DefaultLifetime / 2
	// maxOpenAge bounds that in a feed that is not complete, which may be an archive.
	maxOpenAge = 7 * 24 * time.Hour
)

// cancelIdentifier leaves out the feed's name, so that any site can ask whether the Cancel exists.
func cancelIdentifier(k key, sent time.Time) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %d", k.sender, k.identifier, k.status, sent.Unix()))
	return fmt.Sprintf("alertnode-left-feed-%x", sum[:12])
}

// makeCancel is Restricted, which keeps it out of the public feed at sites of any release.
func makeCancel(feed string, k key, target, sent time.Time) (cap.Document, error) {
	return written(&cap.Alert{
		Identifier: cancelIdentifier(k, sent), Sender: k.sender, Sent: sent.UTC(), Status: k.status, MsgType: "Cancel",
		Scope: "Restricted", Restriction: "For this network only: the sender did not issue it.",
		Note:       fmt.Sprintf("This site made this Cancel, not the sender, because the alert left feed %s.", feed),
		References: []cap.Reference{{Sender: k.sender, Identifier: k.identifier, Sent: target.UTC()}},
	})
}

// makeUpdate repeats an alert with the given expiries. It keeps the identifier,
// so that the sender's own revisions and references reach it too.
func makeUpdate(feed string, a *cap.Alert, sent time.Time, expiries []time.Time) (cap.Document, error) {
	u := *a
	u.Sent, u.MsgType, u.Info = sent.UTC(), "Update", slices.Clone(a.Info)
	u.Note = fmt.Sprintf("This site made this Update, not the sender, because feed %s lists the alert as in force. %s", feed, a.Note)
	u.References = []cap.Reference{{Sender: a.Sender, Identifier: a.Identifier, Sent: a.Sent}}
	for i := range u.Info {
		in := &u.Info[i]
		in.Expires, in.Area = expiries[i].UTC(), slices.Clone(in.Area)
		// Read lets these pass, and Write does not.
		for j := range in.Area {
			place := &in.Area[j]
			place.Polygon = slices.DeleteFunc(slices.Clone(place.Polygon), func(ring cap.Polygon) bool { return len(ring) < 4 })
			if place.Altitude == nil {
				place.Ceiling = nil
			}
		}
	}
	return written(&u)
}

// written reads the bytes back, so that the alert is the one that other sites will read.
func written(a *cap.Alert) (cap.Document, error) {
	data, err := cap.Write(a)
	if err != nil {
		return cap.Document{}, err
	}
	result, err := cap.Read(data, cap.Options{})
	if err != nil {
		return cap.Document{}, err
	}
	return result.Documents[0], nil
}

func expiriesOf(a *cap.Alert) []time.Time {
	expiries := make([]time.Time, len(a.Info))
	for i := range a.Info {
		expiries[i] = alert.PeriodOf(a, &a.Info[i]).Expires
	}
	return expiries
}

// prolong returns an alert's expiries. Those of blocks that name no end are moved, in whole
// steps, to more than a step ahead. Next is when to do so again, or zero if there are none.
func prolong(a *cap.Alert, complete bool, now time.Time) (expiries []time.Time, moved bool, next time.Time) {
	expiries = expiriesOf(a)
	for i := range a.Info {
		in := &a.Info[i]
		period := alert.PeriodOf(a, in)
		open := in.Expires.Equal(a.Sent) && (complete || now.Sub(a.Sent) < maxOpenAge) || in.Expires.IsZero() && complete
		if !open || period.Expires.Equal(in.Expires) || alert.Clears(in) || in.Urgency == "Past" || namesEnd(in) {
			continue
		}
		if late := now.Sub(period.Expires.Add(-renewal)); late >= 0 {
			expiries[i], moved = period.Expires.Add(late.Truncate(renewal)).Add(renewal), true
		}
		if due := expiries[i].Add(-renewal); next.IsZero() || due.Before(next) {
			next = due
		}
	}
	return expiries, moved, next
}

func namesEnd(in *cap.Info) bool {
	return slices.ContainsFunc(in.Parameter, func(p cap.Pair) bool { return alert.IsParameter(p.ValueName, "eventEndingTime") })
}

// warns reports whether the message is one that can be in force, whatever the time.
func warns(a *cap.Alert) bool {
	return (a.MsgType == "Alert" || a.MsgType == "Update") && !a.Sent.IsZero() && len(alert.LiveBlocks(a, time.Time{})) > 0
}

// endOf returns when the last block of an alert lapses, given its expiries.
func endOf(a *cap.Alert, expiries []time.Time) (end time.Time) {
	for i := range a.Info {
		end = times.Later(end, times.Later(expiries[i], alert.PeriodOf(a, &a.Info[i]).End))
	}
	return end
}
