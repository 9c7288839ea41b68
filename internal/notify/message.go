package notify

import (
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"
	"unicode"

	"alertnet/internal/model"
)

// These cut an alert's text, so that a message stays under the 20 KB that Standard Webhooks suggests.
const (
	maxLineBytes = 300
	maxTextBytes = 3000
)

// A message is the JSON body of a notification, and the source of every other form.
type message struct {
	Version   int       `json:"version"`
	ID        string    `json:"id"`
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      details   `json:"data"`
}

type details struct {
	Summary     string        `json:"summary"`
	Receiver    string        `json:"receiver"`
	Site        string        `json:"site"`
	Incident    *incidentJSON `json:"incident,omitempty"`
	Description string        `json:"description,omitempty"`
	Instruction string        `json:"instruction,omitempty"`
	Step        int           `json:"step,omitempty"`
	IdleSite    string        `json:"idleSite,omitempty"`
	View        uint64        `json:"view,omitempty"`
}

// incidentJSON is how a message writes an incident. Receivers and stored queues
// rely on every name.
type incidentJSON struct {
	ID       string   `json:"id"`
	Title    string   `json:"title"`
	Severity string   `json:"severity"`
	State    string   `json:"state"`
	Status   string   `json:"status"`
	Hazards  []string `json:"hazards"`
	Area     string   `json:"area"`
	Owner    string   `json:"owner"`
	Orphaned bool     `json:"orphaned"`
	Lead     string   `json:"alert"`
	Count    int      `json:"alerts"`
}

func renderIncident(in model.Incident) *incidentJSON {
	told := &incidentJSON{
		ID: in.ID, Title: oneLine(in.Title), Severity: in.Severity, State: in.State, Status: in.Status,
		Hazards: append([]string{}, in.Hazards...), Area: oneLine(in.Area), Lead: in.Lead, Count: in.Count,
	}
	if in.Owner != nil {
		told.Owner, told.Orphaned = oneLine(in.Owner.By), in.Owner.Orphaned
	}
	return told
}

func (l *ledger) describe(in model.Incident, fact Fact, now time.Time) message {
	told := renderIncident(in)
	data := details{Summary: summary(told, fact), Site: l.site.ID(), Incident: told, Step: fact.Step}
	for alert := range l.site.Alerts(in.ID) {
		if len(alert.Info) > 0 {
			data.Description = clip(alert.Info[0].Description, maxTextBytes)
			data.Instruction = clip(alert.Info[0].Instruction, maxTextBytes)
		}
		break
	}
	return message{Version: formatVersion, Type: "incident." + string(fact.Kind), Timestamp: now, Data: data}
}

func summary(in *incidentJSON, fact Fact) string {
	var text string
	switch fact.Kind {
	case Worse:
		text = fmt.Sprintf("Now %s: %s", in.Severity, in.Title)
	case Unowned:
		text = fmt.Sprintf("Nobody has taken (%s, step %d): %s", in.Severity, fact.Step, in.Title)
	case Orphaned:
		text = fmt.Sprintf("Needs a new owner (%s): %s", in.Severity, in.Title)
	case Ended:
		text = "Ended: " + in.Title
		if in.State != model.Ended {
			text = "Closed: " + in.Title
		}
	default:
		text = fmt.Sprintf("%s: %s", in.Severity, in.Title)
	}
	if !strings.Contains(in.Title, in.Area) {
		text += " (" + in.Area + ")"
	}
	if in.Status != "Actual" {
		text = "[" + strings.ToUpper(in.Status) + "] " + text
	}
	return text
}

func idleMessage(self, site string, view uint64, now time.Time) message {
	return message{Version: formatVersion, Type: "site.idle", Timestamp: now, Data: details{
		Summary: fmt.Sprintf("Site %s has gone idle: the other sites lost contact with it", site),
		Site:    self, IdleSite: site, View: view,
	}}
}

func trialMessage(site, receiver string, now time.Time) message {
	in := model.Incident{ID: "test", Title: "Test notification", Severity: "Unknown", State: model.Active, Status: "Test"}
	return message{Version: formatVersion, ID: "msg_" + rand.Text(), Type: string(Trial), Timestamp: now, Data: details{
		Summary: "[TEST] alertnode can reach " + receiver + ". No action is needed.", Receiver: receiver, Site: site, Incident: renderIncident(in),
	}}
}

// address gives the message its receiver and its ID. Sites that saw the same
// history choose the same ID, so that a receiver can drop most duplicates.
func (m *message) address(receiver string, fact Fact) {
	subject := []string{m.Data.IdleSite}
	if in := m.Data.Incident; in != nil {
		subject = []string{in.ID, in.Lead}
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %s %d %d %d", receiver, subject, fact.Kind, fact.Episode, fact.Serial, fact.Step))
	m.ID, m.Data.Receiver = fmt.Sprintf("msg_%x", sum[:12]), receiver
}

// text is the message as a person reads it.
func (m message) text() string {
	parts := []string{m.Data.Summary, m.Data.Instruction, m.Data.Description}
	var facts strings.Builder
	if in := m.Data.Incident; in != nil {
		for _, line := range [][2]string{{"Incident", in.ID}, {"Severity", in.Severity}, {"State", in.State}, {"Area", in.Area}, {"Owner", in.Owner}} {
			if line[1] != "" {
				fmt.Fprintf(&facts, "%s: %s\n", line[0], line[1])
			}
		}
	}
	fmt.Fprintf(&facts, "Time: %s\nSite: %s\n", m.Timestamp.UTC().Format(time.RFC3339), m.Data.Site)
	var text string
	for _, part := range parts {
		if part != "" {
			text += part + "\n\n"
		}
	}
	return text + facts.String()
}

func oneLine(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	return clip(strings.Join(words, " "), maxLineBytes)
}

func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "…"
}
