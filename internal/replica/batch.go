package replica

import (
	"errors"

	"alertnet/internal/event"
	"alertnet/internal/wire"
)

// ErrDiverged means that this disk holds a history that the network does not
// share. The site must set it aside and refill from its peers.
var ErrDiverged = errors.New("this site's history differs from the network's")

// A Batch is carried out in the order of its fields.
type Batch struct {
	// Err is set if the replica cannot go on. Discard the rest of the batch.
	Err error
	// Append is stored atomically together with Log, and synced.
	Append []*Delivery
	Log    uint64
	// Executed is recorded before any reply. It needs no sync of its own.
	Executed uint64
	Send     []Outgoing
	Surveys  []Survey
	Effects  []Effect
}

// Outgoing is one packet. The caller adds the stored events at Positions to it.
type Outgoing struct {
	Peer      string
	Positions []uint64
	Packet    wire.Packet
}

// A Survey asks for a chart to be filled, since a peer needs old events.
type Survey struct {
	Peer  string
	Chart *Chart
}

// An Effect is one of *Delivery, *Execution, Voided, Installed, Retired, Regated and Behind.
type Effect interface{ effect() }

// A Delivery is an event taking its place in this site's order.
type Delivery struct {
	// Position grows with each event that this site stores.
	Position uint64
	Event    *event.Event
	// Site is the event's origin.
	Site string
}

// An Execution is a strong operation taking its place in the order of all sites.
type Execution struct {
	// Order is its place among all strong operations, from 1.
	Order uint64
	// Event carried it. Position is where that is stored, or zero if it is pruned.
	Event    event.ID
	Position uint64
	Call     event.Call
}

// Voided says that a call will not take effect, unless its origin is another
// site, which may still issue it again.
type Voided struct{ Call event.ID }

// Installed announces a new view.
type Installed struct {
	Previous, View event.View
	// Member says that this very process is in it, which is never so in a replay or for an old view.
	Member bool
}

// Retired announces that a site was found on a stale or copied disk.
type Retired event.Retire

// Regated says that the Gate has changed, other than by a view or a retirement.
type Regated struct{}

// Behind says that Peer has pruned events that this site lacks. Fetch its
// base, and see Adopt.
type Behind struct{ Peer string }

func (*Delivery) effect()  {}
func (*Execution) effect() {}
func (Voided) effect()     {}
func (Installed) effect()  {}
func (Retired) effect()    {}
func (Regated) effect()    {}
func (Behind) effect()     {}
