package notify

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"alertnet/internal/pager"
	"alertnet/internal/setting"
)

func (r Receiver) checkService() error {
	if r.Service == "" {
		return nil
	}
	problems := []error{checkChoices("service", pager.Names(), r.Service)}
	if r.Template != "" || r.ContentType != "" || r.Email != nil || len(r.Command) > 0 {
		problems = append(problems, setting.Invalid("service", "it cannot go with template, content_type, email or command"))
	}
	if r.keyedURL() != "" && r.Token == (setting.Secret{}) {
		problems = append(problems, setting.Invalid("service", "give the integration key as token, such as token: {env: PAGERDUTY_KEY}"))
	}
	return errors.Join(problems...)
}

func (r Receiver) keyedURL() string {
	if s := pager.Named(r.Service); s != nil {
		return s.KeyedURL
	}
	return ""
}

// page is a single message as a service needs it.
func (m message) page() pager.Page {
	p := pager.Page{
		Kind: m.Type[strings.LastIndex(m.Type, ".")+1:], Subject: m.ID, Merged: m.Data.Merged, URL: m.Data.URL, Site: m.Data.Site, Time: m.Timestamp,
		Summary: m.Data.Summary, Details: strings.TrimSpace(m.Data.Instruction + "\n" + m.Data.Description),
		Severity: cmp.Or(m.Data.Incident, &incidentJSON{}).Severity,
		TakeURL:  m.Data.TakeURL, Personal: m.person != "",
	}
	p.Yours = p.Personal && m.Data.Incident != nil && strings.EqualFold(m.person, m.Data.Incident.Owner)
	if m.Data.IdleSite != "" {
		p.Subject = fmt.Sprintf("%s%s/%d", idlePrefix, m.Data.IdleSite, m.Data.View)
	} else if m.Data.Incident != nil && m.Type != string(Trial) {
		p.Subject = m.Data.Incident.ID
	}
	return p
}

// pages takes a gathered message apart again.
func (m message) pages() []pager.Page {
	pages := []pager.Page{m.page()}
	pages[0].Summary = cmp.Or(m.ownSummary, m.Data.Summary)
	for _, other := range m.Data.Also {
		pages = append(pages, other.page())
	}
	return pages
}

// holds reports whether the receiver's service has room for one more notice in a message.
func (r *route) holds(picked []parcel, next *notice) bool {
	if r.service == nil {
		return true
	}
	pages := []pager.Page{next.Message.linked(r).page()}
	for _, p := range picked {
		pages = append(pages, p.Message.linked(r).page())
	}
	return r.service.Fits(pages)
}
