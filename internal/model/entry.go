package model

import "time"

// The kinds of Entry.
const (
	KindAlert        = "alert"
	KindCopy         = "copy"
	KindNote         = "note"
	KindField        = "field"
	KindSelect       = "select"
	KindDeselect     = "deselect"
	KindTransfer     = "transfer"
	KindTakeOver     = "take-over"
	KindMerge        = "merge"
	KindSplit        = "split"
	KindClose        = "close"
	KindReopen       = "reopen"
	KindNotification = "notification"
	KindStart        = "start"
	KindView         = "view"
	KindShelf        = "shelf"
	KindSensor       = "sensor"
	KindSite         = "site"
	KindHandOver     = "hand-over"
	KindRetired      = "retired"
	KindStaff        = "staff"
	KindContact      = "contact"
)

// An Entry is one thing that happened, in a timeline, the journal or the event stream.
type Entry struct {
	Kind string `json:"kind"`
	// Event names it, the same at every site.
	Event string `json:"event"`
	// Site is where it was made, and Time that site's clock, which orders nothing.
	Site string    `json:"site"`
	Time time.Time `json:"time"`
	// At is that time on one scale for the whole list, where no effect comes before its cause. The event stream lacks it.
	At Interval `json:"at,omitzero"`
	// Received is when this site stored it.
	Received time.Time `json:"received,omitzero"`
	// Summary says it all in one line of plain text.
	Summary string `json:"summary"`
	By      string `json:"by,omitempty"`
	// Text is a note, a reason, or an alert's headline.
	Text     string `json:"text,omitempty"`
	Incident string `json:"incident,omitempty"`

	// These describe an alert, or a copy of it that another site took in for itself.
	ID         string `json:"id,omitempty"`
	Identifier string `json:"identifier,omitempty"`
	Sender     string `json:"sender,omitempty"`
	MsgType    string `json:"msgType,omitempty"`
	Status     string `json:"status,omitempty"`
	Severity   string `json:"severity,omitempty"`

	// Objects are what a note, a field update or a strong operation is about.
	Objects []string `json:"objects,omitempty"`
	Name    string   `json:"name,omitempty"`
	Value   string   `json:"value,omitempty"`
	// Result is an operation's, a notification's (delivered, failed) or a
	// contact's (lost, regained). Order is an operation's place among all.
	Result string `json:"result,omitempty"`
	Order  uint64 `json:"order,omitempty"`
	Token  uint64 `json:"token,omitempty"`
	// Owner holds the objects after a strong operation, and Former lost them.
	Owner  *Owner  `json:"owner,omitempty"`
	Former []Owner `json:"former,omitempty"`

	// Peer is the site that a contact or a retirement is about.
	Peer string `json:"peer,omitempty"`
	// View, Members and Idle describe a view.
	View    uint64   `json:"view,omitempty"`
	Members []string `json:"members,omitempty"`
	Idle    []string `json:"idle,omitempty"`

	// Causes are the latest entries of the same list, from other sites, that
	// Site newly knew of. Concurrent are the nearby ones that neither knew of it
	// nor were known to it. The event stream has neither.
	Causes     []string `json:"causes,omitempty"`
	Concurrent []string `json:"concurrent,omitempty"`
	// ReceivedBy, in a report, says when each site stored an alert, by its own clock.
	// Receipts says so on the report's scale, and also has the sites for which only a bound is known.
	ReceivedBy map[string]time.Time `json:"receivedBy,omitempty"`
	Receipts   map[string]Arrival   `json:"receipts,omitempty"`
}

// Journal holds the newest entries, in causal order.
type Journal struct {
	Entries []Entry `json:"entries"`
}

// A Relation says whether A came before or after B, is concurrent with it, or the same.
type Relation struct {
	A        string `json:"a"`
	B        string `json:"b"`
	Relation string `json:"relation"`
	// Order is before or after if something proves which came first, even of two that are concurrent.
	Order string `json:"order,omitempty"`
	// Proof is what proves Order: causality or clocks.
	Proof string `json:"proof,omitempty"`
}
