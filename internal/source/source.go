// Package source is the seam between a site and whatever raises alerts on its
// behalf: sensor rules, feeds, streams and Prometheus.
package source

import (
	"context"
	"time"

	"alertnet/cap"
)

// An Entry is one atomic write: a crash keeps all of it or none.
type Entry struct {
	Documents []cap.Document
	// Relayed says that the documents are others', from a feed or a stream.
	Relayed bool
	// State is private to this site. A nil value deletes its key.
	State map[string][]byte
}

// A Sink is the site as a source sees it. It is safe for concurrent use.
type Sink interface {
	// Submit returns once the entry is synced. Alerts already held are skipped.
	Submit(ctx context.Context, entry Entry) error
	// State returns every stored key that starts with prefix.
	State(prefix string) (map[string][]byte, error)
	// Holds reports whether the site has an alert of this sender and identifier.
	Holds(sender, identifier string) bool
}

// Health is one line of a site's status.
type Health struct {
	Name        string    `json:"name"`
	Kind        string    `json:"kind"`
	OK          bool      `json:"ok"`
	Error       string    `json:"error,omitempty"`
	LastSuccess time.Time `json:"lastSuccess,omitzero"`
	// Alerts counts what the source has submitted since the site started.
	Alerts uint64 `json:"alerts"`
	// Caution names what a source cannot notice, even while it is OK.
	Caution string `json:"caution,omitempty"`
	// Untried says of a receiver that this site has not tried it, or not since another delivered what it could not.
	Untried bool `json:"untried,omitempty"`
}
