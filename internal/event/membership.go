package event

import (
	"fmt"
	"strings"

	"alertnet/failuredetect"
	"alertnet/internal/codec"
)

// Begin is the first event of a log. Every start of a site opens a new log
// under a random ID, so no disk, however stale, can reuse a sequence number. Its
// causes are the whole row of that disk, less the logs that others imply.
type Begin struct {
	Site string
	Life uint64
	// Parent is the last event of the life's previous log, if it has one.
	Parent ID
	Profile
	// Implies is set from level 2: a row that counts this log need not name Parent.
	Implies bool
}

func (b Begin) Encode() []byte {
	var w codec.Writer
	w.String(b.Site)
	w.Word(b.Life)
	WriteID(&w, b.Parent)
	if b.Level > FirstLevel {
		WriteProfile(&w, b.Profile)
		w.Bool(b.Implies)
	}
	return w
}

func ReadBegin(r *codec.Reader) Begin {
	b := Begin{Site: r.Text(), Life: r.Word(), Parent: ReadID(r)}
	if len(r.Rest()) > 0 {
		b.Profile, b.Implies = ReadProfile(r), r.Bool()
	}
	return b
}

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
	// Level is set in a view that founds a network above the first level.
	Level Level
	// Executed is where the count of strong operations goes on from, in a view that
	// founds a network in place of one whose history is lost. It needs a Level.
	Executed uint64
}

func (v View) Encode() []byte {
	var w codec.Writer
	w.Uint(v.Number)
	w.Word(v.Network)
	codec.WriteList(&w, v.Former, (*codec.Writer).Word)
	WriteSeats(&w, v.Seats)
	codec.WriteList(&w, v.Removed, (*codec.Writer).String)
	codec.WriteList(&w, v.Cut, WriteID)
	if v.Level > 0 {
		w.Uint(uint64(v.Level))
		w.Uint(v.Executed)
	}
	return w
}

func ReadView(r *codec.Reader) View {
	v := View{
		Number: r.Uint(), Network: r.Word(), Former: codec.ReadList(r, (*codec.Reader).Word),
		Seats: ReadSeats(r), Removed: codec.ReadList(r, (*codec.Reader).Text), Cut: codec.ReadList(r, ReadID),
	}
	if v.Level = ReadLevel(r); v.Level > 0 {
		v.Executed = r.Uint()
	}
	return v
}

// Members returns the sites that are in the view, and the others.
func (v View) Members() (members, idle []string) {
	for _, seat := range v.Seats {
		if seat.Log != 0 {
			members = append(members, seat.Site)
		} else {
			idle = append(idle, seat.Site)
		}
	}
	return members, idle
}

// Describe puts the view into words.
func (v View) Describe() string {
	members, idle := v.Members()
	if v.Number == 0 {
		return "the network was founded by " + strings.Join(idle, ", ")
	}
	text := fmt.Sprintf("view %d: members %s", v.Number, strings.Join(members, ", "))
	if len(idle) > 0 {
		text += "; idle " + strings.Join(idle, ", ")
	}
	return text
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

// Describe puts the retirement into words.
func (t Retire) Describe() string {
	return fmt.Sprintf("site %s starts a new life: %s", t.Site, t.Reason)
}
