package model

import "alertnet/internal/sensor"

// Sensors is sorted by rule and name.
type Sensors struct {
	Sensors []sensor.Status `json:"sensors"`
}

// A Shelving sets a sensor aside for a time, brings it back, or forgets it.
type Shelving struct {
	Rule   string `json:"rule,omitempty"`
	Sensor string `json:"sensor"`
	For    string `json:"for,omitempty"`
	Reason string `json:"reason,omitempty"`
	By     string `json:"by"`
}
