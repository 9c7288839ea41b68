package notify

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"strings"
	"time"
	"unicode"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/filter"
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

	// sender is that of the alert, by which a burst knows its own.
	sender string
	// parts has the IDs of the notifications in a gathered message.
	parts []string
	// ownSummary is the summary before the others were added to it.
	ownSummary string
	// person is whose receiver it is being sent to, if anyone's.
	person string
}

type details struct {
	Summary     string        `json:"summary"`
	URL         string        `json:"url,omitempty"`
	TakeURL     string        `json:"take_url,omitempty"`
	Receiver    string        `json:"receiver"`
	Site        string        `json:"site"`
	Incident    *incidentJSON `json:"incident,omitempty"`
	Description string        `json:"description,omitempty"`
	Instruction string        `json:"instruction,omitempty"`
	Step        int           `json:"step,omitempty"`
	IdleSite    string        `json:"idleSite,omitempty"`
	View        uint64        `json:"view,omitempty"`
	// Subject is a bulletin's.
	Subject string `json:"subject,omitempty"`

	// Warnings are those that are news, the first of which gives the incident's title, severity and area.
	Warnings    []warningJSON `json:"warnings,omitempty"`
	Reopened    bool          `json:"reopened,omitempty"`
	EndedHere   bool          `json:"endedHere,omitempty"`
	FormerOwner string        `json:"formerOwner,omitempty"`
	// Merged holds former IDs under which the receiver may have heard of the incident.
	Merged []string `json:"merged,omitempty"`
	// Shortened says that the receiver refused it whole.
	Shortened bool `json:"shortened,omitempty"`
	// Also holds the other messages that were gathered with this one, each whole.
	Also []message `json:"also,omitempty"`
}

type warningJSON struct {
	ID       string `json:"id"`
	Alert    string `json:"alert"`
	Title    string `json:"title"`
	Severity string `json:"severity"`
	Area     string `json:"area"`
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

// describe writes a message whose title, severity, area and texts all come from the first item's block.
func (l *ledger) describe(in model.Incident, fact Fact, items []item, former string, now time.Time) message {
	m := message{Version: formatVersion, Type: "incident." + string(fact.Kind.heardAs()), Timestamp: now, Data: details{
		Site: l.site.ID(), Step: fact.Step, FormerOwner: former, Reopened: fact.Kind == Opened && fact.Reopened, EndedHere: fact.Kind == EndedHere,
	}}
	if len(items) > 0 {
		first := items[0]
		in.Title, in.Severity, in.Area, in.Lead = cmp.Or(first.title, in.Title), first.severity.String(), first.where, first.of.ID
		m.sender = first.of.sender
		m.Data.quote(first.info())
	} else if fact.Kind == Ended {
		m.Data.quoteEnding(l.site.Lead(in.ID))
	}
	m.Data.Incident = renderIncident(in)
	m.Data.Summary = summary(m.Data.Incident, fact, former)
	for i, news := range items {
		if news.kind != "" {
			m.Data.Warnings = append(m.Data.Warnings, warningJSON{news.of.Warning, news.of.ID, news.title, news.severity.String(), news.where})
		}
		if i > 0 {
			m.Data.Summary += "; " + placed(news.severity.String()+": "+news.title, news.title, news.where)
		}
	}
	return m
}

// info reads a block again, since its texts are too long to keep for every live alert.
func (b *block) info() *cap.Info {
	if b.index < 0 {
		return nil
	}
	a, err := b.of.Read()
	// A block that has lapsed since the first reading has left its number to another.
	if err != nil || b.index >= len(a.Info) || titleOf(&a.Info[b.index]) != b.title || filter.Rank(a.Info[b.index].Severity) != b.severity {
		return nil
	}
	return &a.Info[b.index]
}

func (d *details) quote(in *cap.Info) {
	if in != nil {
		d.Description, d.Instruction = clip(inOrder(in.Description), maxTextBytes), clip(inOrder(in.Instruction), maxTextBytes)
	}
}

// quoteEnding leaves out the instruction of a warning that is over, but not that of its all-clear.
func (d *details) quoteEnding(lead *cap.Alert) {
	if lead != nil && len(lead.Info) > 0 {
		if d.quote(&lead.Info[0]); !alert.IsEnding(lead) {
			d.Instruction = ""
		}
	}
}

func placed(text, title, area string) string {
	if strings.Contains(title, area) {
		return text
	}
	return text + " (" + area + ")"
}

func summary(in *incidentJSON, fact Fact, former string) string {
	var text string
	switch fact.Kind {
	case Worse:
		text = fmt.Sprintf("Now %s: %s", in.Severity, in.Title)
	case Added:
		text = fmt.Sprintf("New warning (%s): %s", in.Severity, in.Title)
	case Spread:
		text = fmt.Sprintf("Has spread (%s): %s", in.Severity, in.Title)
	case Displaced:
		text = fmt.Sprintf("Passed from %s to %s (%s): %s", former, in.Owner, in.Severity, in.Title)
	case Taken:
		text = fmt.Sprintf("Taken by %s (%s): %s", in.Owner, in.Severity, in.Title)
	case Handed:
		text = fmt.Sprintf("Handed to %s by %s (%s): %s", in.Owner, former, in.Severity, in.Title)
	case EndedHere:
		text = "Ended for your area, but goes on elsewhere: " + in.Title
	case Unowned:
		text = fmt.Sprintf("Nobody has taken (%s, step %d): %s", in.Severity, fact.Step, in.Title)
		if fact.Step == 0 {
			text = fmt.Sprintf("You are on call, and nobody has this (%s): %s", in.Severity, in.Title)
		}
	case Orphaned:
		text = fmt.Sprintf("Needs a new owner (%s): %s", in.Severity, in.Title)
	case Ended:
		text = "Ended: " + in.Title
		if in.State != model.Ended {
			text = "Closed: " + in.Title
		}
	default:
		text = fmt.Sprintf("%s: %s", in.Severity, in.Title)
		if fact.Reopened {
			text = "Reopened, " + text
		}
	}
	text = placed(text, in.Title, in.Area)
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
	subject := []string{m.Data.IdleSite + m.Data.Subject}
	if in := m.Data.Incident; in != nil {
		subject = []string{in.ID, in.Lead}
	}
	// Two sites may give one serial to different news, and neither must pass for a copy of the other.
	for i, news := range m.Data.Warnings {
		if i > 0 || fact.Kind == Spread {
			subject = append(subject, news.Alert, news.Area)
		}
	}
	if fact.Former != "" {
		subject = append(subject, fact.Former)
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %s %d %d %d", receiver, subject, fact.Kind, fact.Episode, fact.Serial, fact.Step))
	m.ID, m.Data.Receiver = fmt.Sprintf("msg_%x", sum[:12]), receiver
}

// text is the message as a person reads it.
func (m message) text() string {
	var take string
	if m.Data.TakeURL != "" {
		take = "Take it: " + m.Data.TakeURL
	}
	parts := []string{m.Data.Summary, m.Data.URL, take, m.Data.Instruction, m.Data.Description}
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
	text += facts.String()
	for _, other := range m.Data.Also {
		text += "\n----\n\n" + other.text()
	}
	return text
}

// inOrder removes the embeddings, overrides and isolates with which text can be made to read
// as something else. The marks that right-to-left languages need stay.
func inOrder(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= '\u202A' && r <= '\u202E' || r >= '\u2066' && r <= '\u2069' {
			return -1
		}
		return r
	}, text)
}

func oneLine(text string) string {
	words := strings.FieldsFunc(inOrder(text), func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) })
	return clip(strings.Join(words, " "), maxLineBytes)
}

func clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	return strings.ToValidUTF8(text[:limit], "") + "…"
}
