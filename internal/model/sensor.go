package model

import "time"

// Sensors is sorted by rule and name.
type Sensors struct {
	Sensors []Sensor `json:"sensors"`
}

// A Sensor is one sensor as an operator sees it.
type Sensor struct {
	Rule   string `json:"rule"`
	Sensor string `json:"sensor"`
	// Value, Time and Age (in seconds) are of the newest usable reading. Value
	// is nil if there has never been one.
	Value *float64  `json:"value"`
	Unit  string    `json:"unit,omitempty"`
	Time  time.Time `json:"time,omitzero"`
	Age   float64   `json:"age"`
	// Level is Normal, or the severity of the live alert, and Limit the limit passed.
	Level string `json:"level"`
	Limit string `json:"limit,omitempty"`
	// Fault says why the sensor cannot be relied on. It shows at once, before
	// any fault alert.
	Fault   string `json:"fault,omitempty"`
	Shelved *Shelf `json:"shelved,omitempty"`
	// Elsewhere marks a shelved sensor that this site does not read. It has no level and no value.
	Elsewhere bool `json:"elsewhere,omitempty"`
	// History is oldest first, and starts again when the site does.
	History []Reading `json:"history,omitempty"`
}

// A Reading is one past value.
type Reading struct {
	Time  time.Time `json:"time"`
	Value float64   `json:"value"`
}

// A Shelf says who set a sensor aside, why, and until when.
type Shelf struct {
	Until  time.Time `json:"until"`
	Reason string    `json:"reason"`
	By     string    `json:"by"`
	// Local says that it holds only at this site.
	Local bool `json:"local,omitempty"`
}

// A Shelving sets a sensor aside for a time, brings it back, or forgets it.
type Shelving struct {
	Rule   string `json:"rule,omitempty"`
	Sensor string `json:"sensor"`
	For    string `json:"for,omitempty"`
	Reason string `json:"reason,omitempty"`
	By     string `json:"by"`
	// Elsewhere says that the name is right, though this site runs the rule and has no such sensor.
	Elsewhere bool `json:"elsewhere,omitempty"`
}
