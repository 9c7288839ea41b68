// Package query answers questions about a site: lists, timelines, reports, exports
// and the event stream. It only reads. It parses and searches under no lock that
// the loop needs, so no query holds up a write.
//
// Each answer shows all that the site had acknowledged when it was asked. A Reader
// is safe for concurrent use.
package query

import (
	"crypto/x509"
	"sync"
	"sync/atomic"

	"alertnet/internal/board"
	"alertnet/internal/clocks"
	"alertnet/internal/host"
	"alertnet/internal/places"
)

// A Reader reads one site.
type Reader struct {
	// Clocks puts the times of different sites on one scale.
	Clocks *clocks.History

	host  *host.Host
	board *board.Board
	// trust returns the certificates that alerts' signatures are checked against.
	trust  func() []*x509.Certificate
	places atomic.Pointer[places.Table]

	// authority is the only sender whose alerts may be followed up, if any.
	authority atomic.Pointer[string]

	feed     feedCache
	headings headings
	verdicts verdicts
	// listing lets one copy of the selections be made at a time.
	listing sync.Mutex
}

// New returns the reader of a site.
func New(h *host.Host, b *board.Board, trust func() []*x509.Certificate) *Reader {
	return &Reader{host: h, board: b, trust: trust}
}

// SetPlaces replaces the table that gives geocodes their shapes, for maps and filters.
func (q *Reader) SetPlaces(table *places.Table) { q.places.Store(table) }

// Places returns that table.
func (q *Reader) Places() *places.Table { return q.places.Load() }
