package model

import "time"

// The measures of a Timing.
const (
	// ToReach is from an alert's first receipt at any site until every site, or one site, had it.
	ToReach = "reach"
	// ToPage, ToTake and ToEnd are from an incident's first alert until its first page, its first owner and its end.
	ToPage = "page"
	ToTake = "take"
	ToEnd  = "end"
)

// Figures say how a network did with the alerts and incidents that began in a period.
type Figures struct {
	Since time.Time `json:"since"`
	Until time.Time `json:"until"`
	// Unheard lists the sites whose latest events may be missing, and Pruned says that old ones may be.
	Unheard []string `json:"unheard,omitempty"`
	Pruned  bool     `json:"pruned,omitempty"`
	// Timings has, for each measure, one for everything, then one for each severity and site that it occurred at.
	Timings []Timing `json:"timings"`
	// Gauges are the noisiest of the GaugesHeard that sent any alert.
	Gauges      []GaugeNoise `json:"gauges"`
	GaugesHeard int          `json:"gaugesHeard"`
	CutOff      []Isolation  `json:"cutOff"`
}

// A Timing sums up one measure: for a Severity, for a Site, or with neither for everything.
type Timing struct {
	Measure  string `json:"measure"`
	Severity string `json:"severity,omitempty"`
	Site     string `json:"site,omitempty"`
	// Count is how many got that far, and Never how many have not. Median and Worst are of the former.
	Count  int     `json:"count"`
	Never  int     `json:"never"`
	Median *Length `json:"median,omitempty"`
	Worst  *Length `json:"worst,omitempty"`
	// WorstIncident is where the worst case is to be found.
	WorstIncident string `json:"worstIncident,omitempty"`
	// Unbounded counts those that were read from two clocks whose offset is not known. The uncertainty does not cover them.
	Unbounded int `json:"unbounded,omitempty"`
}

// A Length of time lies within Uncertainty of Seconds.
type Length struct {
	Seconds     float64 `json:"seconds"`
	Uncertainty float64 `json:"uncertainty"`
}

// GaugeNoise counts a gauge's alerts. Without a Sensor, it is a rule's whole source.
type GaugeNoise struct {
	Rule   string `json:"rule"`
	Sensor string `json:"sensor"`
	// Raised is how often it passed a limit from normal, and Faults how often it failed. Alerts has the updates too.
	Raised int `json:"raised"`
	Faults int `json:"faults"`
	Alerts int `json:"alerts"`
}

// Isolation is how often, and how long, a site was down or out of touch with a majority.
type Isolation struct {
	Site    string `json:"site"`
	Count   int    `json:"count"`
	Total   Length `json:"total"`
	Longest Length `json:"longest"`
	// Unbounded says that some of it was read from a clock whose offset is not known.
	Unbounded bool `json:"unbounded,omitempty"`
}
