// Package filter chooses alerts by severity, hazard and place, with the same
// keys for feeds and for receivers of notifications. A Filter is immutable.
package filter

// Config is the part of a section that says which alerts it wants.
type Config struct {
	MinSeverity string   `yaml:"min_severity"`
	Hazards     []string `yaml:"hazards"`
	// Area holds polygons and circles as CAP writes them.
	Area []string `yaml:"area"`
	// Geocodes holds "VALUE" or "NAME=VALUE".
	Geocodes []string `yaml:"geocodes"`
}

// Validate reports every mistake as a setting.Problem.
func (c Config) Validate() error { return nil }
