package model

// Readings are sent to a sensor rule whose source is push.
type Readings struct {
	// Rule may be left out if the site has only one such rule.
	Rule string `json:"rule,omitempty"`
	// Each has a sensor and a value, and may have a time and any other column.
	Readings []map[string]any `json:"readings"`
}

// ReadingsTaken says that readings have been judged and synced.
type ReadingsTaken struct {
	Rule     string `json:"rule"`
	Accepted int    `json:"accepted"`
	// Late counts those passed by because their sensor already has a newer one.
	Late     int      `json:"late"`
	Problems []string `json:"problems,omitempty"`
}
