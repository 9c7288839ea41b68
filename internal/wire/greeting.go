package wire

import (
	"cmp"
	"fmt"

	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// Version numbers the greeting, the packets and the events inside them. A
// network at the first level still speaks version 1.
const Version = 2

// additions marks the fields that the first release neither sends nor reads.
const additions = 2

// A Greeting tells a neighbour which network a site belongs to.
type Greeting struct {
	// Network is zero until the site knows of a founding.
	Network uint64
	Former  []uint64
	View    uint64
	Life    uint64
	// Seated is set if Life holds the site's seat in its own view.
	Seated bool
	// Heir is set if Life began on a disk that already held events.
	Heir bool
	// Founders is the sorted list of sites that it was started with.
	Founders []string

	// Level is the site's own, or zero from the first release. Needs is what its network demands.
	Level, Needs event.Level
	// Joining is the network that the site is filling from, until its view is of that one.
	Joining uint64
	// Belonged is set if its directory was once in a network, so that it founds none unasked.
	Belonged bool
}

// Home returns the network whose history the site holds or is taking in, or zero.
func (g Greeting) Home() uint64 { return cmp.Or(g.Joining, g.Network) }

func (g Greeting) Encode() []byte {
	var w codec.Writer
	w.Uint(min(max(uint64(g.Needs), 1), Version))
	w.Word(g.Network)
	codec.WriteList(&w, g.Former, (*codec.Writer).Word)
	w.Uint(g.View)
	w.Word(g.Life)
	w.Bool(g.Seated)
	w.Bool(g.Heir)
	codec.WriteList(&w, g.Founders, (*codec.Writer).String)
	if g.Level > event.FirstLevel {
		var added codec.Writer
		added.Uint(uint64(g.Level))
		added.Uint(uint64(g.Needs))
		added.Word(g.Joining)
		added.Bool(g.Belonged)
		w.Byte(additions)
		w.Bytes(added)
	}
	return w
}

// DecodeGreeting ignores trailing bytes, where a later release can offer more.
func DecodeGreeting(data []byte) (Greeting, error) { return readGreeting(codec.NewReader(data)) }

func readGreeting(r *codec.Reader) (Greeting, error) {
	if version := r.Uint(); version > Version {
		return Greeting{}, fmt.Errorf("it speaks protocol version %d, newer than version %d: upgrade the older site", version, Version)
	}
	g := Greeting{
		Network: r.Word(), Former: codec.ReadList(r, (*codec.Reader).Word), View: r.Uint(), Life: r.Word(),
		Seated: r.Bool(), Heir: r.Bool(), Founders: codec.ReadList(r, (*codec.Reader).Text),
	}
	if rest := r.Rest(); len(rest) == 0 || rest[0] != additions {
		return g, r.Err()
	}
	r.Byte()
	added := codec.NewReader(r.Bytes())
	g.Level, g.Needs, g.Joining, g.Belonged = event.Level(added.Uint()), event.Level(added.Uint()), added.Word(), added.Bool()
	if g.Level <= event.FirstLevel {
		added.Fail()
	}
	return g, added.Err()
}
