package event

import (
	"alertnet/failuredetect"
	"alertnet/internal/codec"
)

// Begin is the first event of a log. Every start of a site opens a new log
// under a random ID, so no disk, however stale, can reuse a sequence number. Its
// causes are the whole row of that disk.
type Begin struct {
	Site string
	Life uint64
	// Parent is the last event of the life's previous log, if it has one.
	Parent ID
}

func (b Begin) Encode() []byte {
	var w codec.Writer
	w.String(b.Site)
	w.Word(b.Life)
	WriteID(&w, b.Parent)
	return w
}

func ReadBegin(r *codec.Reader) Begin { return Begin{r.Text(), r.Word(), ReadID(r)} }

// Found is a founder's signature on a list of lives, in one round of the founding.
type Found struct {
	Seats failuredetect.View
	// Round is left out of the encoding if it is zero, as it nearly always is.
	Round uint64
}

func (f Found) Encode() []byte {
	var w codec.Writer
	WriteSeats(&w, f.Seats)
	if f.Round > 0 {
		w.Uint(f.Round)
	}
	return w
}

func ReadFound(r *codec.Reader) Found {
	f := Found{Seats: ReadSeats(r)}
	if len(r.Rest()) > 0 {
		f.Round = r.Uint()
	}
	return f
}

// WriteSeats encodes a list of sites.
func WriteSeats(w *codec.Writer, seats failuredetect.View) {
	codec.WriteList(w, seats, func(w *codec.Writer, seat failuredetect.Seat) {
		w.String(seat.Site)
		w.Word(seat.Life)
		w.Word(seat.Log)
	})
}

func ReadSeats(r *codec.Reader) failuredetect.View {
	return codec.ReadList(r, func(r *codec.Reader) failuredetect.Seat {
		return failuredetect.Seat{Site: r.Text(), Life: r.Word(), Log: r.Word()}
	})
}

// View is a decided view. Number 0 founds a network and has no members.
type View struct {
	Number  uint64
	Network uint64
	// Former lists the networks that this one was refounded from.
	Former []uint64
	Seats  failuredetect.View
	// Removed lists sites that are refused until they are added again.
	Removed []string
	// Cut covers the previous view's operations that take effect.
	Cut []ID
}

func (v View) Encode() []byte {
	var w codec.Writer
	w.Uint(v.Number)
	w.Word(v.Network)
	codec.WriteList(&w, v.Former, (*codec.Writer).Word)
	WriteSeats(&w, v.Seats)
	codec.WriteList(&w, v.Removed, (*codec.Writer).String)
	codec.WriteList(&w, v.Cut, WriteID)
	return w
}

func ReadView(r *codec.Reader) View {
	return View{
		Number: r.Uint(), Network: r.Word(), Former: codec.ReadList(r, (*codec.Reader).Word),
		Seats: ReadSeats(r), Removed: codec.ReadList(r, (*codec.Reader).Text), Cut: codec.ReadList(r, ReadID),
	}
}

// Ballot is one voter's step towards the view after View. It seals View.
type Ballot struct {
	View uint64
	// State is what the voter must remember across a crash.
	State []byte
	// Messages go to other voters.
	Messages [][]byte
}

func (b Ballot) Encode() []byte {
	var w codec.Writer
	w.Uint(b.View)
	w.Bytes(b.State)
	codec.WriteList(&w, b.Messages, (*codec.Writer).Bytes)
	return w
}

func ReadBallot(r *codec.Reader) Ballot {
	return Ballot{r.Uint(), r.Bytes(), codec.ReadList(r, (*codec.Reader).Bytes)}
}

// Retire ends a life whose disk can no longer be trusted to remember its votes.
type Retire struct {
	Site string
	Life uint64
	// Forked is set to a log that was found to have two histories.
	Forked uint64
	Reason string
}

func (t Retire) Encode() []byte {
	var w codec.Writer
	w.String(t.Site)
	w.Word(t.Life)
	w.Word(t.Forked)
	w.String(t.Reason)
	return w
}

func ReadRetire(r *codec.Reader) Retire { return Retire{r.Text(), r.Word(), r.Word(), r.Text()} }
