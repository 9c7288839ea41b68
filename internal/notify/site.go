// Package notify tells people about incidents, by webhook, e-mail or command.
//
// Every site decides for itself what each receiver is owed and queues it
// durably. Sites that share a receiver take turns, and a replicated record of
// each delivery clears the others' queues. A notification is therefore sent at
// least once, and more than once only after a partition, a crash or a very slow
// delivery. No error, log line or record holds a secret or a webhook's URL.
//
// The caller owes a Site, and the calls that Notifier lists. A Notifier is safe
// for concurrent use.
package notify

import (
	"context"

	"alertnet/cap"
	"alertnet/internal/model"
)

// A Site is what the notifier needs from its node. The notifier calls it from
// its own goroutine, and holds no lock that Changed, Idle or Deliver needs.
type Site interface {
	ID() string
	// Active lists the sites that can be reached by any path.
	Active() []string
	// IsIdle reports whether the present view leaves a site out.
	IsIdle(site string) bool
	// Resolve turns a present or former incident ID into the present one, or
	// gives "". It is called very often, and must not read the disk.
	Resolve(id string) string
	// Incident accepts a present or former ID. Tracked incidents are polled, about 1,000 a second at most.
	Incident(id string) (model.Incident, bool)
	// Live returns all of an incident's live alerts, the leading one first. It does not read the disk.
	Live(id string) []LiveAlert
	// Lead loads the leading alert of an incident that has ended or been closed, or gives nil.
	Lead(id string) *cap.Alert
	// Publish replicates a record durably, in causal order, to Deliver at every site.
	Publish(ctx context.Context, record []byte) error
}

// A doubter is a Site that can find its own answers wrong. It then starts again
// with a new Notifier, and this one must not act on what it has read.
type doubter interface{ InDoubt() bool }

// A LiveAlert is a message that warns now or later.
type LiveAlert struct {
	// ID is the alert's, and Warning that of the statement that it is a version of.
	// When two warnings prove to be one, the result has the ID of either.
	ID, Warning string
	// Revision changes whenever Read would give something else: a block has lapsed, or part of its area has ended.
	Revision uint32
	// Read loads it from the disk, with only the blocks and places that still warn, the worst first.
	Read func() (*cap.Alert, error)
}
