package model

import (
	"time"

	"alertnet/cap"
	"alertnet/internal/alert/area"
)

// A Draft is an alert in an operator's words. With Of it is a follow-up, and
// what it leaves empty is taken from that alert, unless Clear names it.
type Draft struct {
	// Kind is alert (the default), update, cancel or all-clear.
	Kind string `json:"kind,omitempty"`
	Of   string `json:"of,omitempty"`
	By   string `json:"by,omitempty"`
	// Template supplies what the draft leaves empty, and Blanks fill in its {names}.
	Template string            `json:"template,omitempty"`
	Blanks   map[string]string `json:"blanks,omitempty"`
	// Clear lists, by their names here, the fields that a follow-up does not inherit.
	Clear []string `json:"clear,omitempty"`

	Sender      string `json:"sender,omitempty"`
	Status      string `json:"status,omitempty"`
	Scope       string `json:"scope,omitempty"`
	Restriction string `json:"restriction,omitempty"`
	Language    string `json:"language,omitempty"`
	Category    string `json:"category,omitempty"`
	Event       string `json:"event,omitempty"`
	Severity    string `json:"severity,omitempty"`
	Urgency     string `json:"urgency,omitempty"`
	Certainty   string `json:"certainty,omitempty"`
	Headline    string `json:"headline,omitempty"`
	Description string `json:"description,omitempty"`
	Instruction string `json:"instruction,omitempty"`
	Area        string `json:"area,omitempty"`
	// Translations are the same message in further languages.
	Translations []Translation `json:"translations,omitempty"`

	// Circles ("LAT,LON KM") and Polygons ("LAT,LON LAT,LON ...") are in CAP's notation.
	Circles  []string `json:"circles,omitempty"`
	Polygons []string `json:"polygons,omitempty"`
	// Places are names or codes, and AreasOf "incident/ID" or "sensor/RULE/NAME".
	Places  []string `json:"places,omitempty"`
	AreasOf []string `json:"areasOf,omitempty"`
	// AddAreas keeps a follow-up's earlier areas beside those given here.
	AddAreas bool `json:"addAreas,omitempty"`
	// Geocodes, EventCodes and Parameters are each NAME=VALUE.
	Geocodes   []string `json:"geocodes,omitempty"`
	EventCodes []string `json:"eventCodes,omitempty"`
	Parameters []string `json:"parameters,omitempty"`
	// Response lists CAP's response types, such as Evacuate.
	Response    []string     `json:"response,omitempty"`
	Web         string       `json:"web,omitempty"`
	Attachments []Attachment `json:"attachments,omitempty"`
	// Onset and Expires are each a duration such as 6h, or an RFC 3339 time.
	Onset   string `json:"onset,omitempty"`
	Expires string `json:"expires,omitempty"`
	// Profile is ipaws, cap-cp or cap-au. The default is the authority's.
	Profile string `json:"profile,omitempty"`
}

// A Translation is a draft's words in one language.
type Translation struct {
	Language    string `json:"language"`
	Event       string `json:"event,omitempty"`
	Headline    string `json:"headline,omitempty"`
	Description string `json:"description,omitempty"`
	Instruction string `json:"instruction,omitempty"`
	Area        string `json:"area,omitempty"`
	// Clear lists the words that a follow-up does not inherit in this language.
	Clear []string `json:"clear,omitempty"`
}

// An Attachment is a file at URL, or one that travels in the alert as Data, in base64.
type Attachment struct {
	Description string `json:"description"`
	MimeType    string `json:"mimeType,omitempty"`
	URL         string `json:"url,omitempty"`
	Data        string `json:"data,omitempty"`
}

// Composed is the alert that a Draft gives. A Sending sends it, as does posting CAP to /v1/alerts.
type Composed struct {
	Alert    Alert          `json:"alert"`
	CAP      string         `json:"cap"`
	Geometry *area.Geometry `json:"geometry,omitempty"`
	// Cautions are what its author may not have meant, and Problems what its profile objects to.
	Cautions []string      `json:"cautions,omitempty"`
	Problems []cap.Problem `json:"problems,omitempty"`
	// Changes compare a follow-up with its target, and Basis names how that warning stood.
	Changes []Change `json:"changes,omitempty"`
	Basis   string   `json:"basis,omitempty"`
	// NeedsApproval says that a second issuer must approve it.
	NeedsApproval bool `json:"needsApproval,omitempty"`
}

// A Change is one field that a follow-up alters. Language is set for words.
type Change struct {
	Field    string `json:"field"`
	Language string `json:"language,omitempty"`
	Before   string `json:"before"`
	After    string `json:"after"`
}

// A Sending asks for a draft to go out, or to wait for approval. CAP and Basis are a Composed's.
type Sending struct {
	CAP   string `json:"cap"`
	Basis string `json:"basis,omitempty"`
	By    string `json:"by,omitempty"`
	// Draft is kept, so that one which is rejected can be edited.
	Draft *Draft `json:"draft,omitempty"`
	// Emergency is a lone issuer's reason for sending without approval.
	Emergency string `json:"emergency,omitempty"`
}

// KindDraft is the journal's kind for what is done with a Submission.
const KindDraft = "draft"

// An Authority is in whose name a site issues warnings. Signs says that the site has its key.
type Authority struct {
	Sender    string   `json:"sender"`
	Name      string   `json:"name,omitempty"`
	Languages []string `json:"languages,omitempty"`
	Profile   string   `json:"profile,omitempty"`
	Approval  bool     `json:"approval"`
	Signs     bool     `json:"signs"`
}

// The states of a Submission.
const (
	Waiting   = "waiting"
	Sent      = "sent"
	Rejected  = "rejected"
	Withdrawn = "withdrawn"
	Lapsed    = "lapsed"
)

// A Submission is a draft that its author has asked to send. Its author chooses the ID, so asking twice is harmless.
type Submission struct {
	ID        string    `json:"id"`
	State     string    `json:"state"`
	By        string    `json:"by"`
	Site      string    `json:"site"`
	Submitted time.Time `json:"submitted"`
	Draft     *Draft    `json:"draft,omitempty"`
	// Message is what goes out, and Digest names exactly that.
	Message Composed `json:"message"`
	Digest  string   `json:"digest"`
	// DecidedBy approved or rejected it. Reason is a rejection's or an emergency's.
	DecidedBy string `json:"decidedBy,omitempty"`
	Reason    string `json:"reason,omitempty"`
	Emergency bool   `json:"emergency,omitempty"`
	// Alert is the ID of what was sent.
	Alert string `json:"alert,omitempty"`
}

// Submissions lists those that wait, and then the recent ones.
type Submissions struct {
	Drafts []Submission `json:"drafts"`
}

// A Verdict approves or rejects the text that Digest names.
type Verdict struct {
	Digest string `json:"digest"`
	By     string `json:"by,omitempty"`
	Reason string `json:"reason,omitempty"`
}

// KindTemplate is the kind of Entry for a template that was saved or removed.
const KindTemplate = "template"

// A Template is a draft whose words may hold {blanks}.
type Template struct {
	Name   string   `json:"name"`
	Draft  Draft    `json:"draft"`
	Blanks []string `json:"blanks,omitempty"`
	By     string   `json:"by,omitempty"`
}

// Templates lists them by name.
type Templates struct {
	Templates []Template `json:"templates"`
}

// A Place is a named area from the site's files.
type Place struct {
	Scheme   string         `json:"scheme"`
	Code     string         `json:"code"`
	Name     string         `json:"name"`
	Geometry *area.Geometry `json:"geometry,omitempty"`
}

// Places lists the best matches first. Total counts them all.
type Places struct {
	Places []Place `json:"places"`
	Total  int     `json:"total"`
}
