package model

import "time"

// An Owner is an operator at a site. The same name at two sites is two owners.
type Owner struct {
	By    string `json:"by"`
	Site  string `json:"site"`
	Token uint64 `json:"token,omitempty"`
	// Orphaned says that the site is idle, so anyone may take the object.
	Orphaned bool `json:"orphaned,omitempty"`
}

// A Selection is one object in one owner's hands.
type Selection struct {
	Object   string `json:"object"`
	By       string `json:"by"`
	Site     string `json:"site"`
	Token    uint64 `json:"token"`
	Orphaned bool   `json:"orphaned"`
}

// Selections is sorted by object.
type Selections struct {
	Selections []Selection `json:"selections"`
}

// A Claim asks to select, deselect or transfer objects.
type Claim struct {
	Objects []string `json:"objects"`
	By      string   `json:"by"`
	// Timeout is a duration, 5s by default.
	Timeout string `json:"timeout,omitempty"`
	// Mode is delay (the default) or cancel: what to do outside a majority.
	Mode string `json:"mode,omitempty"`
	// TakeOver makes a select take the objects from whoever has them.
	TakeOver bool   `json:"takeOver,omitempty"`
	Reason   string `json:"reason,omitempty"`
	// Expect is the token of the owner that a take-over means. It is refused if someone has come since.
	Expect uint64 `json:"expect,omitempty"`
	// Token limits a deselect or transfer to objects held under it.
	Token uint64 `json:"token,omitempty"`
	// To receives a transfer, at ToSite or else at this site.
	To     string `json:"to,omitempty"`
	ToSite string `json:"toSite,omitempty"`
	// All makes a transfer hand over everything that By owns, in place of Objects.
	All bool `json:"all,omitempty"`
	// Person says that By is a member of staff. Only the site can know that.
	Person bool `json:"-"`
}

// The results of a strong operation.
const (
	Granted  = "granted"
	Released = "released"
	Refused  = "refused"
	Pending  = "pending"
	Void     = "void"
	Done     = "done"
)

// An Outcome is how a strong operation stands.
type Outcome struct {
	Result string `json:"result"`
	Op     string `json:"op,omitempty"`
	Token  uint64 `json:"token,omitempty"`
	// Object was the obstacle to a refused operation, and Owner holds it.
	Object string `json:"object,omitempty"`
	Owner  *Owner `json:"owner,omitempty"`
	// Error says the same in words.
	Error string `json:"error,omitempty"`
	// Warning says that a hand-over may have gone to nobody.
	Warning string `json:"warning,omitempty"`
	// Handed counts the incidents and other objects that a transfer of all has passed on.
	Handed int `json:"handed,omitempty"`
}

// A HandOver is a transfer as its receiver is told of it.
type HandOver struct {
	Op string `json:"op"`
	// By handed it over, at Site.
	By     string    `json:"by"`
	Site   string    `json:"site"`
	Time   time.Time `json:"time"`
	Reason string    `json:"reason,omitempty"`
	// Objects are those that the receiver still has.
	Objects []string `json:"objects"`
}

// HandOvers has the newest first.
type HandOvers struct {
	HandOvers []HandOver `json:"handovers"`
}

// An Acknowledgement says that the receiver has seen a HandOver.
type Acknowledgement struct {
	Op string `json:"op"`
	By string `json:"by"`
}

// A Note is anyone's remark on an object.
type Note struct {
	Object string `json:"object"`
	By     string `json:"by"`
	Text   string `json:"text"`
}

// A Field is a value that an object's owner wrote.
type Field struct {
	Object string `json:"object"`
	Name   string `json:"name"`
	Value  string `json:"value"`
	By     string `json:"by"`
	Site   string `json:"site,omitempty"`
	Token  uint64 `json:"token,omitempty"`
	// Person is as in a Claim.
	Person bool `json:"-"`
}

// Written names the event that a note or a field update became.
type Written struct {
	Event string `json:"event"`
}

// An Object is anything that can be selected.
type Object struct {
	Object   string  `json:"object"`
	Owner    *Owner  `json:"owner"`
	Fields   []Field `json:"fields"`
	Timeline []Entry `json:"timeline"`
	Omitted  int     `json:"omitted,omitempty"`
}
