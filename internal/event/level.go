package event

import (
	"time"

	"alertnet/internal/codec"
)

// A Level numbers the set of records that a program understands. A network has
// one too, and no site writes a record above it.
type Level uint64

const (
	// FirstLevel is that of the first release, which announces none.
	FirstLevel Level = 1
	// NewestLevel is this program's.
	NewestLevel Level = 2
)

// ReadLevel reads a level where one of the first release's records would end.
func ReadLevel(r *codec.Reader) Level {
	if len(r.Rest()) == 0 {
		return 0
	}
	return Level(r.Uint())
}

// A Profile is what a site announces of itself at each start. The first
// release's is zero.
type Profile struct {
	Level     Level
	Version   string
	Heartbeat time.Duration
}

// Understands returns the highest level that the site can take part at.
func (p Profile) Understands() Level { return max(p.Level, FirstLevel) }

func WriteProfile(w *codec.Writer, p Profile) {
	w.Uint(uint64(p.Level))
	w.String(p.Version)
	w.Int(p.Heartbeat.Milliseconds())
}

func ReadProfile(r *codec.Reader) Profile {
	return Profile{Level(r.Uint()), r.Text(), time.Duration(r.Int()) * time.Millisecond}
}

// Demands returns the level that a site needs for an event, if the event says.
// Whatever else is above a level follows such an event causally.
func Demands(e *Event) Level {
	switch e.Kind {
	case KindView:
		return ReadView(codec.NewReader(e.Meta)).Level
	case KindOperation:
		if call := CallOf(e); call.App == AppLevel {
			return ReadLevel(codec.NewReader(call.Data))
		}
	}
	return 0
}
