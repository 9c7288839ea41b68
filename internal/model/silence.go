package model

import "time"

// KindSilence is the kind of Entry for a silence that was added or ended early.
const KindSilence = "silence"

// The states of a silence, besides Ended.
const (
	Scheduled = "scheduled"
	InForce   = "in force"
)

// Matchers say what a silence covers. All that are given must match.
type Matchers struct {
	Site   string `json:"site,omitempty"`
	Rule   string `json:"rule,omitempty"`
	Sensor string `json:"sensor,omitempty"`
	// Hazards are families, which must include all of a warning's.
	Hazards []string `json:"hazards,omitempty"`
	// Area holds circles and polygons as CAP writes them, and Geocodes "VALUE" or "NAME=VALUE". Together they make one area.
	Area     []string `json:"area,omitempty"`
	Geocodes []string `json:"geocodes,omitempty"`
}

// A Silencing asks for a silence. It needs either Until or For.
type Silencing struct {
	Matchers
	// From and Until are RFC 3339 times, and For is a duration. Without From it begins at once.
	From   string `json:"from,omitempty"`
	Until  string `json:"until,omitempty"`
	For    string `json:"for,omitempty"`
	Reason string `json:"reason"`
	By     string `json:"by"`
}

// A Silence holds back notifications at every site for a time.
type Silence struct {
	ID string `json:"id"`
	// State is scheduled, in force or ended.
	State string `json:"state"`
	Matchers
	// Covers says the matchers in one line.
	Covers string    `json:"covers"`
	From   time.Time `json:"from"`
	Until  time.Time `json:"until"`
	Reason string    `json:"reason"`
	By     string    `json:"by"`
	Added  time.Time `json:"added"`
	// Ended and EndedBy are set if someone ended it early.
	Ended   time.Time `json:"ended,omitzero"`
	EndedBy string    `json:"endedBy,omitempty"`
	// Warning, in the answer to a Silencing, says that it may match nothing.
	Warning string `json:"warning,omitempty"`
}

// Silences has those in force, then the scheduled, then the lately ended.
type Silences struct {
	Silences []Silence `json:"silences"`
}

// An Unsilencing ends a silence early.
type Unsilencing struct {
	By string `json:"by"`
}

// A SilenceMark names the last to end of the silences that hold back pages about an incident.
type SilenceMark struct {
	ID     string    `json:"id"`
	Reason string    `json:"reason"`
	Until  time.Time `json:"until"`
	// Partly says that some of its warnings are not silenced.
	Partly bool `json:"partly,omitempty"`
}
