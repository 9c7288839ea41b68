package replica

import (
	"errors"

	"alertnet/internal/event"
	"alertnet/internal/wire"
	"alertnet/strongops"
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
	Effects  []Effect
}

// Outgoing is one packet. The caller adds the stored events at Positions to it.
type Outgoing struct {
	Peer      string
	Positions []uint64
	Packet    wire.Packet
}

// An Effect is one of *Delivery, *Execution, Voided, Installed, Retired and Behind.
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
	Position uint64
	Event    event.ID
	Call     event.Call
	Result   strongops.Result
}

// Voided says that a call will not take effect, unless its origin is another
// site, which may still issue it again.
type Voided struct{ Call event.Call }

// Installed announces a new view.
type Installed struct{ Previous, View event.View }

// Retired announces that a site was found on a stale or copied disk.
type Retired event.Retire

// Behind says that Peer has pruned events that this site lacks. Fetch its
// base, and see Adopt.
type Behind struct{ Peer string }

func (*Delivery) effect()  {}
func (*Execution) effect() {}
func (Voided) effect()     {}
func (Installed) effect()  {}
func (Retired) effect()    {}
func (Behind) effect()     {}
