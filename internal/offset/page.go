package offset

import (
	"time"

	"alertnet/internal/codec"
)

// A Page is what one site measured in one era, or in a part of a long one.
type Page struct {
	Site string
	Era  Era
	// Serial orders a site's pages, so that the oldest can make room.
	Serial uint64
	// From and Until are the readings that the page speaks for.
	From, Until Reading
	// AfterJump and BeforeJump say that the clock jumped at From and at Until.
	AfterJump, BeforeJump bool
	Bands                 []Band
}

// A Band says that a peer's offset stayed in a range between two of our readings.
type Band struct {
	Peer string
	// Era is the peer's.
	Era         Era
	From, Until Reading
	Range
}

// Encode returns the page as it is stored. A later format may add to its end.
func (p Page) Encode() []byte {
	var w codec.Writer
	w.String(p.Site)
	w.Word(uint64(p.Era))
	w.Uint(p.Serial)
	writeRange(&w, Range{p.From, p.Until})
	w.Bool(p.AfterJump)
	w.Bool(p.BeforeJump)
	codec.WriteList(&w, p.Bands, func(w *codec.Writer, b Band) {
		w.String(b.Peer)
		w.Word(uint64(b.Era))
		writeRange(w, Range{b.From - p.From, b.Until - p.From})
		writeRange(w, b.Range)
	})
	return w
}

// DecodePage reads what Encode wrote.
func DecodePage(data []byte) (Page, error) {
	in := codec.NewReader(data)
	p := Page{Site: in.Text(), Era: Era(in.Word()), Serial: in.Uint()}
	span := readRange(in)
	p.From, p.Until, p.AfterJump, p.BeforeJump = span.Low, span.High, in.Bool(), in.Bool()
	p.Bands = codec.ReadList(in, func(in *codec.Reader) Band {
		peer, era, span := in.Text(), Era(in.Word()), readRange(in)
		return Band{peer, era, p.From + span.Low, p.From + span.High, readRange(in)}
	})
	return p, in.Err()
}

func writeRange(w *codec.Writer, r Range) {
	w.Int(int64(r.Low))
	w.Int(int64(r.width()))
}

func readRange(in *codec.Reader) Range {
	low := time.Duration(in.Int())
	return Range{low, low + time.Duration(in.Int()).Abs()}
}
