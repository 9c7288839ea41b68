// Package cap reads, checks and writes messages of the Common Alerting Protocol.
//
// Read takes CAP 1.0, 1.1 and 1.2 as agencies really send it, alone or in any
// wrapper. It keeps every alert that can be identified and understood, and
// reports each repair with its line. It never expands a declared entity or
// fetches anything, and its work is bounded by the limits below. Write gives
// valid CAP 1.2, Verify checks an XML signature, and a Scanner splits a stream.
//
// The functions are safe for concurrent use; one Scanner is not. A Document
// may share the bytes given to Read, so the caller must not change them.
package cap

import "errors"

const (
	// MaxAlertBytes bounds one alert. A larger one is refused with ErrTooLarge.
	MaxAlertBytes = 8 << 20
	// MaxInputBytes bounds a file, feed or request. A larger one is refused with ErrTooLarge.
	MaxInputBytes = 32 << 20

	// Past any of these, the input or the alert is refused with ErrTooLarge.
	maxDepth    = 100     // elements inside one another
	maxElements = 500_000 // in one alert
	maxFlaws    = 100_000 // breaches of XML's own rules in one input
)

// The causes of a refusal that callers tell apart, with errors.Is.
var (
	ErrTooLarge = errors.New("too large")
	ErrEmpty    = errors.New("the input is empty")
	ErrNoAlert  = errors.New("no alert")
)

// Options changes how Read judges its input.
type Options struct {
	// Strict refuses each alert that the OASIS schema of its version refuses.
	Strict bool
}

// Document is an alert with the bytes that say it: the input unchanged for a
// lone alert, and a standalone document for a wrapped one. Reading Bytes gives
// the same Alert again.
type Document struct {
	Alert *Alert
	Bytes []byte
}

// Problem is something that was repaired or doubtful (Level "warning"), or
// that made Read refuse an alert (Level "error").
type Problem struct {
	Level   string `json:"level"`
	Line    int    `json:"line"` // in the input, from 1
	Message string `json:"message"`
}

// Result holds the alerts of one input, in document order, and its problems.
type Result struct {
	Documents []Document
	Problems  []Problem
}

// Verdict is the outcome of checking a signature.
type Verdict string

// The verdicts of Verify.
const (
	Verified  Verdict = "verified"  // a trusted certificate signed exactly this alert
	Failed    Verdict = "failed"    // the signature does not hold for this alert
	Unchecked Verdict = "unchecked" // no signature, or none by a trusted certificate
)
