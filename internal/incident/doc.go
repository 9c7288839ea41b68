// Package incident follows the lifecycle of CAP alerts and correlates them
// into incidents.
//
// The site that first takes an alert makes its digest with NewDigest. Every
// site gives each digest and each operator's action to its Index. What an Index
// shows depends only on the set of those and on the time that the caller
// passes: never on their order or on repeats.
//
// An Index lives in memory and has no goroutines, clock or I/O of its own. It
// allows one writer (Add, Apply) or many readers; the caller holds the lock.
// Everything else in the package is safe for concurrent use.
package incident
