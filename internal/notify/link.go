package notify

import (
	"net/url"
	"strings"
)

// linked gives a message its links. That is done as it is sent, so that what waits
// in the queue follows a corrected setting, and no link that acts is ever stored.
func (m message) linked(r *route) message {
	if m.person = r.person; r.console == "" {
		return m
	}
	m.Data.URL = strings.TrimRight(r.console, "/") + "/"
	switch {
	case m.Data.Subject != "":
		m.Data.URL += m.bulletinPage()
	case m.Data.IdleSite != "":
		m.Data.URL += "#/network"
	case m.Data.Incident != nil && m.Type != string(Trial):
		if r.person != "" && r.takePath != nil && m.Type != "incident."+string(Ended) {
			if path := r.takePath(r.person, m.Data.Incident.ID); path != "" {
				m.Data.TakeURL = m.Data.URL + path
			}
		}
		m.Data.URL += "#/incidents/" + url.PathEscape(m.Data.Incident.ID)
	}
	others := m.Data.Also
	m.Data.Also = nil
	for _, other := range others {
		m.Data.Also = append(m.Data.Also, other.linked(r))
	}
	return m
}
