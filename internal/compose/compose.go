// Package compose turns an operator's words into valid CAP: a new alert, or an
// update, a cancel or an all-clear of an existing one. It keeps the templates, and sends nothing.
package compose

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/model"
	"alertnet/internal/profile"
)

// The kinds of draft.
const (
	Alert    = "alert"
	Update   = "update"
	Cancel   = "cancel"
	AllClear = "all-clear"
)

// maxReferences bounds the earlier messages that a follow-up names; the oldest go first.
const maxReferences = 16

// A Composer is what a site brings to a draft. Only Site is required.
type Composer struct {
	Site string
	// Sender, Name and Contact are the authority's, and Languages those it warns in, the main one first.
	Sender, Name, Contact string
	Languages             []string
	// Profile is the one for drafts that name none.
	Profile string
	// Place finds a place by its name or code, and AreasOf the areas of an incident or a sensor.
	Place   func(name string) (cap.Area, error)
	AreasOf func(object string) ([]cap.Area, error)
}

// Build returns the message that a draft describes. of is the alert to follow
// up, or nil for a new one; it is not changed. An error names the field at fault.
//
// A follow-up keeps its target's sender, status, languages and areas. Its own
// words replace those of one language: the draft's, or else the target's first.
func (c Composer) Build(d model.Draft, of *cap.Alert, now time.Time) (cap.Document, error) {
	site := c.Site
	if of == nil && len(c.Languages) > 0 {
		d.Language = cmp.Or(strings.TrimSpace(d.Language), c.Languages[0])
	}
	d, err := normalise(d)
	if err != nil {
		return cap.Document{}, err
	}
	now = now.UTC().Truncate(time.Second)
	var a *cap.Alert
	if d.Kind == Alert {
		d.Sender = cmp.Or(d.Sender, c.Sender)
		a, err = begin(d, of, site, now)
	} else {
		a, err = follow(d, of, now)
	}
	if err != nil {
		return cap.Document{}, err
	}
	a.Identifier = fmt.Sprintf("%s-%s-%s", url.QueryEscape(site), now.Format("20060102T150405Z"), strings.ToLower(rand.Text()[:10]))
	a.Source = strings.TrimPrefix(d.By+" at site "+site, " at ")
	if err := address(a, d); err != nil {
		return cap.Document{}, err
	}
	if err := c.fill(a, d); err != nil {
		return cap.Document{}, err
	}
	if err := profile.CheckName(c.profileOf(d)); err != nil {
		return cap.Document{}, err
	}
	a.Code = slices.Clone(a.Code)
	profile.Prepare(c.profileOf(d), a)
	return seal(a)
}

func (c Composer) profileOf(d model.Draft) string {
	return cmp.Or(strings.TrimSpace(d.Profile), c.Profile)
}

// Preview builds a draft, and describes it with all that its author should check.
func (c Composer) Preview(d model.Draft, of *cap.Alert, now time.Time) (model.Composed, error) {
	document, err := c.Build(d, of, now)
	if err != nil {
		return model.Composed{}, err
	}
	composed := Describe(of, document)
	composed.Cautions = append(composed.Cautions, c.Missing(document.Alert)...)
	composed.Problems, err = profile.Check(c.profileOf(d), document.Alert)
	return composed, err
}

// address sets the scope, and drops what belonged to an earlier one.
func address(a *cap.Alert, d model.Draft) error {
	if a.Scope == "Private" && d.Scope == "Public" {
		a.Addresses = nil
	}
	a.Scope = cmp.Or(d.Scope, a.Scope, "Public")
	if a.Scope != "Restricted" || slices.Contains(d.Clear, "restriction") {
		a.Restriction = ""
	}
	switch {
	case a.Scope == "Restricted":
		a.Restriction = cmp.Or(d.Restriction, a.Restriction, "For the operators of this network")
	case d.Restriction != "" && d.Scope == "":
		return fmt.Errorf("restriction: it limits nothing while the scope is %s; make the scope Restricted", a.Scope)
	case a.Scope == "Private" && len(a.Addresses) == 0:
		return errors.New("scope: a Private alert needs addresses: write it as a CAP file, or use Restricted")
	}
	return nil
}

func begin(d model.Draft, of *cap.Alert, site string, now time.Time) (*cap.Alert, error) {
	if of != nil {
		return nil, errors.New("kind: say whether this is an update, a cancel or an all-clear of that alert")
	}
	if d.Event == "" {
		return nil, errors.New(`event: say what is happening, such as "Flood"`)
	}
	a := &cap.Alert{
		Sender: cmp.Or(d.Sender, "operators@"+url.QueryEscape(site)), Sent: now,
		Status: cmp.Or(d.Status, "Actual"), MsgType: "Alert",
		Info: []cap.Info{blank(d)},
	}
	if !writable(a.Sender) {
		return nil, fmt.Errorf(`sender %.60q: CAP allows no white space, ",", "<" or "&" in it`, a.Sender)
	}
	if a.Status == "Exercise" {
		a.Note = "Exercise"
	}
	return a, nil
}

func blank(d model.Draft) cap.Info {
	return cap.Info{Language: d.Language, Urgency: "Unknown", Severity: "Unknown", Certainty: "Unknown"}
}

func follow(d model.Draft, of *cap.Alert, now time.Time) (*cap.Alert, error) {
	if err := checkTarget(d, of); err != nil {
		return nil, err
	}
	a := *of
	a.MsgType, a.Sent, a.References = "Update", now, references(of)
	if of.Sent.After(now) {
		a.Sent = of.Sent // Other readers order a chain by this time.
	}
	if a.Status != "Exercise" {
		a.Note = "" // It was about the earlier message.
	}
	a.Incidents = slices.DeleteFunc(slices.Clone(of.Incidents), func(name string) bool { return strings.Contains(name, `"`) })
	a.Info = make([]cap.Info, len(of.Info))
	for i, info := range of.Info {
		a.Info[i] = inherit(info, a.Sent)
	}
	if len(a.Info) == 0 && (d.Kind != Cancel || d.Event != "") {
		if d.Event == "" {
			return nil, errors.New("event: the earlier alert names none, so give one")
		}
		a.Info = []cap.Info{blank(d)}
	}
	if d.Kind == Cancel {
		a.MsgType = "Cancel"
		a.Note = cmp.Or(d.Description, d.Headline, a.Note)
	}
	return &a, nil
}

func checkTarget(d model.Draft, of *cap.Alert) error {
	switch {
	case of == nil:
		return fmt.Errorf("of: name the alert that this %s is for", d.Kind)
	case of.MsgType != "Alert" && of.MsgType != "Update":
		return fmt.Errorf("of: that message is of type %s; name an Alert or an Update, or send a new alert", of.MsgType)
	case alert.IsAllClear(of) && d.Kind != Cancel:
		return errors.New("of: that message is an all-clear; to warn again, send a new alert")
	case d.Sender != "" && d.Sender != of.Sender:
		return fmt.Errorf("sender: a follow-up keeps the sender %.60q, or it would end nothing", of.Sender)
	case d.Status != "" && d.Status != of.Status:
		return fmt.Errorf("status: a follow-up keeps the status %s; send a new alert instead", of.Status)
	case !writable(of.Sender) || !writable(of.Identifier):
		return errors.New("of: its sender or identifier has characters that a CAP reference cannot hold; close its incident instead")
	}
	return nil
}

// references names the target's own chain too, for readers that missed a link of it.
func references(of *cap.Alert) []cap.Reference {
	var chain []cap.Reference
	for _, r := range of.References {
		if of.MsgType == "Update" && r.Sender == of.Sender && r.Identifier != of.Identifier && writable(r.Identifier) && !r.Sent.IsZero() {
			chain = append(chain, r)
		}
	}
	// References match on sender and identifier, so any time serves for a target that has none.
	chain = append(chain, cap.Reference{Sender: of.Sender, Identifier: of.Identifier, Sent: cmp.Or(of.Sent, time.Unix(0, 0).UTC())})
	return chain[max(0, len(chain)-maxReferences):]
}

func writable(name string) bool { return name != "" && !strings.ContainsAny(name, " \t\r\n,<&") }

// inherit copies an info block, without the times that have passed and the
// parts that a tolerant reader kept but that valid CAP cannot hold.
func inherit(info cap.Info, sent time.Time) cap.Info {
	if !info.Effective.After(sent) {
		info.Effective = time.Time{}
	}
	if !info.Expires.After(sent) {
		info.Expires = time.Time{}
	}
	if !languageTag.MatchString(info.Language) {
		info.Language = ""
	}
	info.Event = cmp.Or(info.Event, "Unknown")
	info.Urgency = cmp.Or(urgencies.spell(info.Urgency), "Unknown")
	info.Severity = cmp.Or(severities.spell(info.Severity), "Unknown")
	info.Certainty = cmp.Or(certainties.spell(info.Certainty), "Unknown")
	info.Category, info.ResponseType = categories.filter(info.Category), responses.filter(info.ResponseType)
	info.Area = slices.Clone(info.Area)
	for i := range info.Area {
		area := &info.Area[i]
		area.Polygon = slices.DeleteFunc(slices.Clone(area.Polygon), func(ring cap.Polygon) bool { return len(ring) < 4 })
		if area.Altitude == nil {
			area.Ceiling = nil
		}
	}
	return info
}

// seal reads back what it writes, so that the preview is what every site will read.
func seal(a *cap.Alert) (cap.Document, error) {
	document, err := cap.Write(a)
	if err != nil {
		return cap.Document{}, err
	}
	result, err := cap.Read(document, cap.Options{})
	if err != nil {
		return cap.Document{}, err
	}
	return result.Documents[0], nil
}
