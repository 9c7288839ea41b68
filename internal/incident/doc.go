// Package incident joins CAP alerts into warnings, and warnings into incidents.
//
// The site that first takes an alert makes its digest with NewDigest. Every
// site gives each digest and each operator's action to its Index, which takes
// them one by one in the order of their stamps. What an Index shows therefore
// depends only on the set of those and on the time that the caller passes: never
// on the order of their arrival or on repeats.
//
// An Index lives in memory and has no goroutines, clock or I/O of its own. It
// allows one writer (Add, Apply, Settle, Update) or many readers; the caller holds the lock.
// Everything else in the package is safe for concurrent use.
package incident
