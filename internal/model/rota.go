package model

import "time"

// A Plan is the rota's ordinary week. It is also the form of a rota file.
type Plan struct {
	// Zone is an IANA time zone, on whose clocks the shifts begin and end.
	Zone string `json:"zone" yaml:"zone"`
	// EscalateAfter is how long each person has to take an incident; by default 10m.
	EscalateAfter string  `json:"escalateAfter,omitempty" yaml:"escalate_after"`
	Shifts        []Shift `json:"shifts" yaml:"shifts"`
}

// A Shift begins on each of its days. If Until is not after From, it ends on the next day.
type Shift struct {
	// Days are such as "sat" or "mon-fri"; by default all.
	Days  []string `json:"days,omitempty" yaml:"days"`
	From  string   `json:"from" yaml:"from"`
	Until string   `json:"until" yaml:"until"`
	// People are in the order in which they are paged.
	People []string `json:"people" yaml:"people"`
}

// An Override puts people in the place of whoever is first on call.
type Override struct {
	ID     string    `json:"id"`
	Who    []string  `json:"who"`
	From   time.Time `json:"from"`
	Until  time.Time `json:"until"`
	Reason string    `json:"reason,omitempty"`
	By     string    `json:"by"`
	Made   time.Time `json:"made"`
	// Warnings come only with the answer that makes it.
	Warnings []string `json:"warnings,omitempty"`
}

// An OverrideRequest has times in RFC 3339, or such as "2026-03-01 18:00" in the rota's zone.
type OverrideRequest struct {
	Who []string `json:"who"`
	// From is by default now. For is a duration, in place of Until.
	From   string `json:"from,omitempty"`
	Until  string `json:"until,omitempty"`
	For    string `json:"for,omitempty"`
	Reason string `json:"reason,omitempty"`
	By     string `json:"by,omitempty"`
}

// A Period is a time in which the same people are on call. A gap has none.
type Period struct {
	From   time.Time `json:"from"`
	Until  time.Time `json:"until"`
	People []string  `json:"people"`
	// Override is the ID of the one in force.
	Override string `json:"override,omitempty"`
}

// OnCall says who is paged now.
type OnCall struct {
	People []string `json:"people"`
	// Since is when the first of them came on call, or zero if that is over a week ago.
	Since           time.Time `json:"since,omitzero"`
	EscalateSeconds float64   `json:"escalateSeconds"`
}

// A Rota is the plan and its overrides, and what they come to.
type Rota struct {
	Plan   *Plan  `json:"plan,omitempty"`
	Zone   string `json:"zone"`
	OnCall OnCall `json:"onCall"`
	// Week begins now.
	Week []Period `json:"week"`
	// Overrides are those in force or to come.
	Overrides []Override `json:"overrides"`
	Warnings  []string   `json:"warnings"`
}
