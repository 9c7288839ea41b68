// Package alert says what can be told from one CAP alert alone: its ID, its
// severity, its hazards, and its words folded for comparison. Whatever needs
// other alerts to answer belongs in package incident.
//
// Everything here is safe for concurrent use.
package alert
