package replica

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// ErrTooOld means that the network holds something above this program's level.
var ErrTooOld = errors.New("upgrade alertnode at this site")

// levels keeps a network that is being upgraded to what all its sites understand.
type levels struct {
	// agreed is what sites may write. A strong operation raises it.
	agreed event.Level
	// needed rises earlier, when that operation is delivered. From then on no site
	// below it is linked, so none can see the operation and take it for nothing.
	needed event.Level
	// proposed is the last level that we proposed, in the view proposedIn.
	proposed   event.Level
	proposedIn uint64
	// riseDue is when we propose if the first member has not, or zero.
	riseDue time.Duration
}

// Level returns the network's agreed level.
func (r *Replica) Level() event.Level { return r.agreed }

// Attainable returns the level that every listed site has announced, and the
// sites that keep it below this program's.
func (r *Replica) Attainable() (level event.Level, heldBy []string) {
	level = r.cfg.Level
	for _, site := range r.Sites() {
		theirs := r.agreed
		if l := r.logOf(site); l != nil {
			theirs = max(theirs, l.profile.Understands())
		}
		if level = min(level, theirs); theirs < r.cfg.Level {
			heldBy = append(heldBy, site)
		}
	}
	return level, heldBy
}

// proposeLevel is done once in each view, since a view change may make the
// operation void. It is the first member's business, but that one may not know: a base
// from the first release drops what sites announced. The longest-running site knows it all.
func (r *Replica) proposeLevel() {
	if r.agreed >= r.cfg.Level || r.sealed || !r.Primary() {
		return
	}
	level, _ := r.Attainable()
	if level <= r.agreed || level <= r.proposed && r.view.Number == r.proposedIn {
		r.riseDue = 0
		return
	}
	r.riseDue = cmp.Or(r.riseDue, r.now+r.cfg.Timing.Silence())
	if r.members[0] == r.own || r.now >= r.riseDue {
		r.proposed, r.proposedIn = level, r.view.Number
		var data codec.Writer
		data.Uint(uint64(level))
		r.writeOperation(event.Call{App: event.AppLevel, Data: data})
	}
}

func (r *Replica) agree(level event.Level) { r.agreed = max(r.agreed, level) }

func (r *Replica) need(level event.Level) {
	if level > r.needed {
		r.needed = level
		r.emit(Regated{})
	}
}

func (r *Replica) understand(e *event.Event) error { return r.reaches(event.Demands(e)) }

func (r *Replica) reaches(level event.Level) error {
	if level > max(r.cfg.Level, event.FirstLevel) {
		return fmt.Errorf("the network is at level %d, and this program understands only level %d: %w", level, r.cfg.Level, ErrTooOld)
	}
	return nil
}
