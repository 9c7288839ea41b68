// Package model holds the JSON that the API sends and takes. Scripts rely on
// every name here: add fields freely, and never rename or remove one.
package model

import (
	"time"

	"alertnet/cap"
)

// An Alert is a CAP message, and from a running site also where it stands.
type Alert struct {
	ID string `json:"id"`
	*cap.Alert

	Origin   string `json:"origin,omitempty"`
	State    string `json:"state,omitempty"`
	Incident string `json:"incident,omitempty"`
	// Warning is the ID of the statement that it is a version of, the same at every site.
	Warning string `json:"warning,omitempty"`
	// LiveInfo numbers the info blocks that warn now or later, the worst first. It is empty unless Live.
	LiveInfo []int `json:"liveInfo,omitempty"`
	// HeldBy lists the sites known to hold it, and Awaited the others.
	HeldBy   []string  `json:"heldBy,omitempty"`
	Awaited  []string  `json:"awaited,omitempty"`
	Received time.Time `json:"received,omitzero"`
	// Undelivered says that it began here, and that no other site is known to hold it.
	Undelivered bool `json:"undelivered,omitempty"`
	// Followable says that it is ours to update or end. Another's incident can only be closed.
	Followable bool `json:"followable,omitempty"`
	// Signature is verified, failed or unchecked, for a signed alert.
	Signature       string `json:"signature,omitempty"`
	SignatureReason string `json:"signatureReason,omitempty"`

	// Severity is the worst among its info blocks that still warn.
	Severity string    `json:"severity,omitempty"`
	Hazards  []string  `json:"hazards,omitempty"`
	Expires  time.Time `json:"expires,omitzero"`
	// Live says that it keeps its incident active, which a Cancel never does.
	Live bool `json:"live,omitempty"`
	// Targets are the alerts held here that it references.
	Targets []string `json:"targets,omitempty"`
	// EndedBy supersede or cancel it, and Replies are its Acks and Errors.
	EndedBy []string `json:"endedBy,omitempty"`
	Replies []string `json:"replies,omitempty"`
	// Ignored are other senders' attempts to end it. Unrelated marks such an attempt.
	Ignored   []string `json:"ignored,omitempty"`
	Unrelated bool     `json:"unrelated,omitempty"`
	// Variants have its sender, identifier and time, but other content.
	Variants []string `json:"variants,omitempty"`
	// Conflicts update the same alert as it does. Leader is the one that counts.
	Conflicts []string `json:"conflicts,omitempty"`
	Leader    string   `json:"leader,omitempty"`
}

// Alerts is one page. The list ends where Next is empty.
type Alerts struct {
	Alerts []Alert `json:"alerts"`
	Next   string  `json:"next"`
}

// Accepted answers a request that carried alerts.
type Accepted struct {
	Alerts   []Receipt     `json:"alerts"`
	Problems []cap.Problem `json:"problems"`
	// Error is set if no alert was taken.
	Error string `json:"error,omitempty"`
}

// The bounds of one request with a batch of files.
const (
	MaxBatchFiles = 1000
	MaxBatchBytes = 1 << 20
)

// A Batch answers for each of a request's files, in their order.
type Batch struct {
	Files []Accepted `json:"files"`
}

// A Receipt says that an alert is on this site's disk.
type Receipt struct {
	ID         string `json:"id"`
	Duplicate  bool   `json:"duplicate"`
	Identifier string `json:"identifier"`
}

// Error is the body of every failed request.
type Error struct {
	Error string `json:"error"`
}
