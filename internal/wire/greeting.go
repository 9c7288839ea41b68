package wire

import (
	"fmt"

	"alertnet/internal/codec"
)

// Version numbers the greeting, the packets and the events inside them.
const Version = 1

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
}

func (g Greeting) Encode() []byte {
	var w codec.Writer
	w.Uint(Version)
	w.Word(g.Network)
	codec.WriteList(&w, g.Former, (*codec.Writer).Word)
	w.Uint(g.View)
	w.Word(g.Life)
	w.Bool(g.Seated)
	w.Bool(g.Heir)
	codec.WriteList(&w, g.Founders, (*codec.Writer).String)
	return w
}

// DecodeGreeting ignores trailing bytes, where a later release can offer more.
func DecodeGreeting(data []byte) (Greeting, error) {
	r := codec.NewReader(data)
	if version := r.Uint(); version > Version {
		return Greeting{}, fmt.Errorf("it speaks protocol version %d, newer than version %d: upgrade the older site", version, Version)
	}
	g := Greeting{
		Network: r.Word(), Former: codec.ReadList(r, (*codec.Reader).Word), View: r.Uint(), Life: r.Word(),
		Seated: r.Bool(), Heir: r.Bool(), Founders: codec.ReadList(r, (*codec.Reader).Text),
	}
	return g, r.Err()
}
