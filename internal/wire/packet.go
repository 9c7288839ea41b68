// Package wire encodes what sites say to each other inside transport messages.
package wire

import (
	"fmt"
	"slices"

	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// A Packet is one message between neighbours.
type Packet struct {
	Events   []*event.Event
	Statuses []Status
	// Wants, if set, replaces the logs that the sender asks to be supplied with.
	// The receiver's own log is always wanted.
	Wants *[]uint64
	// Hears, if set, replaces the logs whose statuses need no relaying to the sender.
	Hears *[]uint64
	// Pruned says that the receiver lacks events that the sender has pruned.
	Pruned bool
	// Base is a step in sending the base that it then needs. It is opaque here.
	Base []byte
	// Exchange is a question or an answer outside the log. It is opaque here, travels alone, and needs level 2.
	Exchange []byte
}

// A Status is a running site's row and heartbeat.
type Status struct {
	Log     uint64
	Counter uint64
	Flags   Flags
	View    uint64
	// Seq is the row's entry for Log itself.
	Seq uint64
	// Row holds the other entries that changed since this link last carried Log's status.
	Row []event.ID
}

// Flags qualify a Status.
type Flags byte

const (
	// Own marks the sender's status, as against one that it passes on.
	Own Flags = 1 << iota
	// Urgent asks to be passed on at once.
	Urgent
	// Leaving asks to be voted out.
	Leaving
)

// A packet is a run of tagged parts.
const (
	partEvent = iota + 1
	partStatus
	partWants
	partHears
	partPruned
	partBase
	partExchange
)

// Empty reports whether there is nothing to send.
func (p *Packet) Empty() bool {
	return len(p.Events) == 0 && len(p.Statuses) == 0 && p.Wants == nil && p.Hears == nil && !p.Pruned && p.Base == nil && p.Exchange == nil
}

// Encode returns the packet's bytes.
func (p *Packet) Encode() []byte { return p.AppendTo(nil) }

// AppendTo is Encode for a caller that reuses a buffer.
func (p *Packet) AppendTo(buffer []byte) []byte {
	size := 64*len(p.Statuses) + len(p.Base) + len(p.Exchange) + 16
	for _, e := range p.Events {
		size += 1 + e.Size()
	}
	w := codec.Writer(slices.Grow(buffer, size))
	for _, e := range p.Events {
		w.Byte(partEvent)
		w = append(append(w, e.Header...), e.Body...)
	}
	for _, s := range p.Statuses {
		w.Byte(partStatus)
		w.Word(s.Log)
		w.Uint(s.Counter)
		w.Byte(byte(s.Flags))
		w.Uint(s.View)
		w.Uint(s.Seq)
		codec.WriteList(&w, s.Row, event.WriteID)
	}
	writeLogs(&w, partWants, p.Wants)
	writeLogs(&w, partHears, p.Hears)
	if p.Pruned {
		w.Byte(partPruned)
	}
	if p.Base != nil {
		w.Byte(partBase)
		w.Bytes(p.Base)
	}
	if p.Exchange != nil {
		w.Byte(partExchange)
		w.Bytes(p.Exchange)
	}
	return w
}

// Decode reads a packet, which goes on sharing data.
func Decode(data []byte) (*Packet, error) {
	p, r := &Packet{}, codec.NewReader(data)
	for len(r.Rest()) > 0 {
		switch part := r.Byte(); part {
		case partEvent:
			e, err := event.Read(r)
			if err != nil {
				return nil, err
			}
			p.Events = append(p.Events, e)
		case partStatus:
			p.Statuses = append(p.Statuses, Status{
				Log: r.Word(), Counter: r.Uint(), Flags: Flags(r.Byte()), View: r.Uint(), Seq: event.ReadSeq(r),
				Row: codec.ReadList(r, event.ReadID),
			})
		case partWants:
			p.Wants = readLogs(r)
		case partHears:
			p.Hears = readLogs(r)
		case partPruned:
			p.Pruned = true
		case partBase:
			p.Base = r.Bytes()
		case partExchange:
			p.Exchange = r.Bytes()
		default:
			return nil, fmt.Errorf("%w: unknown part %d", codec.ErrMalformed, part)
		}
	}
	return p, r.Err()
}

func writeLogs(w *codec.Writer, part byte, logs *[]uint64) {
	if logs != nil {
		w.Byte(part)
		codec.WriteList(w, *logs, (*codec.Writer).Word)
	}
}

func readLogs(r *codec.Reader) *[]uint64 {
	logs := codec.ReadList(r, (*codec.Reader).Word)
	return &logs
}
