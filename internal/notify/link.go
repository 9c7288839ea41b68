package notify

import (
	"net/url"
	"strings"
)

// linked gives a message the address of its page. That is done as it is sent,
// so that what waits in the queue follows a corrected setting.
func (m message) linked(console string) message {
	if console == "" {
		return m
	}
	m.Data.URL = strings.TrimRight(console, "/") + "/"
	switch {
	case m.Data.IdleSite != "":
		m.Data.URL += "#/network"
	case m.Data.Incident != nil && m.Type != string(Trial):
		m.Data.URL += "#/incidents/" + url.PathEscape(m.Data.Incident.ID)
	}
	others := m.Data.Also
	m.Data.Also = nil
	for _, other := range others {
		m.Data.Also = append(m.Data.Also, other.linked(console))
	}
	return m
}
