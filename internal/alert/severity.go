package alert

import (
	"fmt"
	"iter"
	"slices"
	"strings"

	"alertnet/cap"
)

// Severity ranks CAP's severities: a greater one is worse.
type Severity uint8

// The severities, least first.
const (
	Unknown Severity = iota
	Minor
	Moderate
	Severe
	Extreme
)

var severityNames = [...]string{"Unknown", "Minor", "Moderate", "Severe", "Extreme"}

func (s Severity) String() string { return severityNames[min(s, Extreme)] }

// ParseSeverity reads a severity in any letter case.
func ParseSeverity(text string) (Severity, error) {
	if i := severityIndex(strings.TrimSpace(text)); i >= 0 {
		return Severity(i), nil
	}
	return Unknown, fmt.Errorf("severity %.40q: want Extreme, Severe, Moderate, Minor or Unknown", text)
}

// MarshalText implements encoding.TextMarshaler.
func (s Severity) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Severity) UnmarshalText(text []byte) (err error) {
	*s, err = ParseSeverity(string(text))
	return err
}

// SeverityOf returns the worst severity among the info blocks in force.
func SeverityOf(a *cap.Alert) Severity {
	worst := Unknown
	for in := range InForce(a) {
		worst = max(worst, Severity(max(0, severityIndex(in.Severity))))
	}
	return worst
}

// IsAllClear reports whether every info block gives the all-clear. A bulletin
// that clears one district and still warns another is not one.
func IsAllClear(a *cap.Alert) bool {
	for i := range a.Info {
		if !Clears(&a.Info[i]) {
			return false
		}
	}
	return len(a.Info) > 0
}

// IsEnding reports whether the alert is a Cancel or an all-clear.
func IsEnding(a *cap.Alert) bool { return a.MsgType == "Cancel" || IsAllClear(a) }

// InForce yields the info blocks that still warn, or all those of an all-clear.
func InForce(a *cap.Alert) iter.Seq[*cap.Info] {
	return func(yield func(*cap.Info) bool) {
		all := IsAllClear(a)
		for i := range a.Info {
			if in := &a.Info[i]; (all || !Clears(in)) && !yield(in) {
				return
			}
		}
	}
}

func severityIndex(name string) int {
	return slices.IndexFunc(severityNames[:], func(n string) bool { return strings.EqualFold(n, name) })
}
