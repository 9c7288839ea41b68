package offset

import (
	"time"

	"alertnet/internal/codec"
)

// A Ping asks a neighbour what its clock shows. A later format may add to its end, as to a Pong's.
type Ping struct {
	// Era is the asker's, so that the neighbour learns at once of a jump.
	Era Era
	// Others are the sites that the asker has no link to.
	Others []string

	sent Reading
}

// A Pong is the answer.
type Pong struct {
	Era    Era
	Wall   Reading
	Others []Estimate
}

// Encode returns the ping as it is sent.
func (p Ping) Encode() []byte {
	var w codec.Writer
	w.Word(uint64(p.Era))
	codec.WriteList(&w, p.Others, (*codec.Writer).String)
	return w
}

// DecodePing reads what Encode wrote.
func DecodePing(data []byte) (Ping, error) {
	in := codec.NewReader(data)
	p := Ping{Era: Era(in.Word()), Others: codec.ReadList(in, (*codec.Reader).Text)}
	return p, in.Err()
}

// Encode returns the pong as it is sent.
func (p Pong) Encode() []byte {
	var w codec.Writer
	w.Word(uint64(p.Era))
	w.Int(int64(p.Wall))
	codec.WriteList(&w, p.Others, func(w *codec.Writer, e Estimate) {
		w.String(e.Site)
		w.Word(uint64(e.Era))
		writeRange(w, e.Range)
		w.Int(int64(e.Age))
	})
	return w
}

// DecodePong reads what Encode wrote.
func DecodePong(data []byte) (Pong, error) {
	in := codec.NewReader(data)
	p := Pong{Era: Era(in.Word()), Wall: Reading(in.Int())}
	p.Others = codec.ReadList(in, func(in *codec.Reader) Estimate {
		return Estimate{in.Text(), Era(in.Word()), readRange(in), time.Duration(in.Int()).Abs()}
	})
	return p, in.Err()
}
