// Package incident joins CAP alerts into warnings, and warnings into incidents.
//
// The site that first takes an alert makes its digest with NewDigest. Every
// site gives each digest and each operator's action to its Index, which takes
// them one by one in the order of their stamps. What an Index shows therefore
// depends only on the set of those and on the time that the caller passes: never
// on the order of their arrival or on repeats.
//
// An Index from OpenIndex lives on the caller's Disk, and keeps in memory the parts in use.
// One from NewIndex lives in memory. Neither has goroutines or a clock of its own. Each
// allows one writer (Add, Apply, Settle, Update, Save) or many readers; the caller holds the lock.
// Everything else in the package is safe for concurrent use.
package incident
