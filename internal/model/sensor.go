package model

import "time"

// Sensors is sorted by rule and name, unless the worst were asked for first.
type Sensors struct {
	Sensors []Sensor `json:"sensors"`
	// Total also counts those that a limit leaves out.
	Total int `json:"total"`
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
	// State is what an operator should read: normal, raised, silent, faulty, no-limits, shelved or over.
	State string `json:"state,omitempty"`
	// Over is the worst limit that a shelved sensor's value is beyond, like "above 4 m".
	Over string `json:"over,omitempty"`
	// Text is the value rounded and with its unit, like "4.03 m".
	Text string `json:"text,omitempty"`
	// Limits are the sensor's own, worst first.
	Limits []Limit `json:"limits,omitempty"`
	// Area names the sensor's place. Lat and Lon are both nil if it has no position.
	Area string   `json:"area,omitempty"`
	Lat  *float64 `json:"lat,omitempty"`
	Lon  *float64 `json:"lon,omitempty"`
	// Fault says why the sensor cannot be relied on. It shows at once, before
	// any fault alert.
	Fault   string `json:"fault,omitempty"`
	Shelved *Shelf `json:"shelved,omitempty"`
	// SourceDown says that the fault is that of the rule's whole source, and not this sensor's.
	SourceDown bool `json:"sourceDown,omitempty"`
	// Trend is rising, falling or steady, once there are two readings.
	Trend string `json:"trend,omitempty"`
	// Site read the value: this one, unless another has a worse level or reads it better. Others read it too.
	Site   string   `json:"site,omitempty"`
	Others []Reader `json:"others,omitempty"`
	// OutOfDate says that Site has not been heard from, so that the value and level are only the last known.
	OutOfDate bool `json:"outOfDate,omitempty"`
	// Elsewhere marks a sensor that this site does not read. Without a Site, only its shelf is known.
	Elsewhere bool `json:"elsewhere,omitempty"`
	// History is oldest first, and starts again when the site does.
	History []Reading `json:"history,omitempty"`
}

// The states of a sensor. The first that applies is shown, so one that is raised may have a Fault too.
const (
	// SensorOver is shelved, and beyond a limit.
	SensorOver = "over"
	// SensorRaised has a live alert.
	SensorRaised  = "raised"
	SensorShelved = "shelved"
	// SensorSilent has no current reading.
	SensorSilent = "silent"
	// SensorFaulty has a reading, or a limit, that cannot be used.
	SensorFaulty = "faulty"
	// SensorNoLimits is read, but nothing can raise it.
	SensorNoLimits = "no-limits"
	SensorNormal   = "normal"
	// SensorOutOfDate was not raised when the site that reads it was last heard from.
	SensorOutOfDate = "out-of-date"
)

// A Reader is what one more site makes of a sensor.
type Reader struct {
	Site  string   `json:"site"`
	Value *float64 `json:"value"`
	Age   float64  `json:"age"`
	Level string   `json:"level"`
	Fault string   `json:"fault,omitempty"`
	// Here marks the site that answers, and SourceDown is as for a Sensor.
	Here       bool `json:"here,omitempty"`
	SourceDown bool `json:"sourceDown,omitempty"`
}

// A GaugeTally counts the gauges of every site.
type GaugeTally struct {
	Total int `json:"total"`
	// Raised counts those over a limit, shelved or not.
	Raised int `json:"raised"`
	// Silent counts those that are silent, faulty or out of date, and not shelved.
	Silent int `json:"silent"`
	// Unshared counts those of this site that are too many to show at others.
	Unshared int `json:"unshared,omitempty"`
}

// A Limit is where one of a sensor's levels begins.
type Limit struct {
	// Kind is above or below for a value, and rise or fall for a change within the rule's window.
	Kind     string  `json:"kind"`
	Value    float64 `json:"value"`
	Severity string  `json:"severity"`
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
	// Elsewhere says that the name is right, though this site runs the rule and has heard of no such sensor.
	Elsewhere bool `json:"elsewhere,omitempty"`
	// KeepWarning leaves the live warning of a forgotten sensor to stand until it expires, instead of cancelling it.
	KeepWarning bool `json:"keepWarning,omitempty"`
}
