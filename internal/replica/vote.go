package replica

import (
	"slices"
	"time"

	"alertnet/failuredetect"
	"alertnet/internal/ballot"
	"alertnet/internal/event"
)

const (
	// maxInbox bounds the messages kept while we may not vote. The oldest is
	// dropped, which Raft tolerates.
	maxInbox = 1024
	// maxRetryDoublings caps the back-off between campaigns.
	maxRetryDoublings = 3
)

// voting decides the next view. Its messages and state travel as Ballot events,
// which makes them durable and relayed like any other event. It also makes each
// vote a seal, and a cause of the proposal that it elects: the winner has
// delivered all that a majority held when they sealed, so its row is the cut.
type voting struct {
	ballot *ballot.Ballot
	// states holds each life's last ballot state for the installed view.
	states map[uint64][]byte
	inbox  [][]byte
	// campaignAt is when we campaign if the view still needs changing. Any ballot
	// event disarms it, since it shows that someone is at work.
	campaignAt time.Duration
	armed      bool
}

// voterID returns the number under which a life votes, or zero.
func (r *Replica) voterID(life uint64) uint64 {
	if r.retired[life] {
		return 0
	}
	return uint64(slices.IndexFunc(r.view.Seats, func(seat failuredetect.Seat) bool { return seat.Life == life }) + 1)
}

func (r *Replica) deliverBallot(author *logState, b event.Ballot) {
	if b.View != r.view.Number || !r.founded() {
		return
	}
	r.sealed, r.armed, r.steerDue = true, false, true
	r.states[author.life] = b.State
	if r.own == nil || author == r.own {
		return
	}
	from, to := r.voterID(author.life), r.voterID(r.own.life)
	for _, message := range b.Messages {
		if from != 0 && ballot.Addressed(message, from, to) {
			r.inbox = append(r.inbox[max(len(r.inbox)+1-maxInbox, 0):], message)
		}
	}
}

func (r *Replica) vote() {
	if r.voterID(r.own.life) == 0 {
		r.reclaimLoneSeat()
		return
	}
	if !r.vouched() {
		return
	}
	if len(r.inbox) > 0 && (r.ballot != nil || r.openBallot(false)) {
		for _, message := range r.inbox {
			r.ballot.Receive(message)
		}
		r.inbox = nil
	}
	number := r.view.Number
	if r.advanceBallot(); r.view.Number == number {
		r.campaign()
	}
}

func (r *Replica) campaign() {
	alone := r.partnerLostItsDisk()
	if !r.viewNeedsChange(alone) {
		r.armed = false
		return
	}
	if !r.armed {
		r.campaignAt, r.armed = r.now+r.patience(), true
	}
	if r.now >= r.campaignAt && r.openBallot(alone) {
		if err := r.ballot.Campaign(); err != nil {
			r.fail(err)
		}
		r.advanceBallot()
	}
}

// viewNeedsChange reports whether we should seal the view, or finish what a seal began.
func (r *Replica) viewNeedsChange(alone bool) bool {
	if !alone && !r.view.Seats.Majority(r.voterActive) {
		return false
	}
	next, ok := r.plan()
	if !ok || r.sealed {
		return ok
	}
	if slices.Equal(next.Seats, r.view.Seats) {
		return false
	}
	// Admission is the members' business. An outsider steps in only for a view
	// that cannot work, or it would undo its own hold-down.
	working := len(r.members) > 0 && !slices.ContainsFunc(r.members, func(l *logState) bool { return !r.active(l) })
	return r.isMember() || !working
}

// patience staggers the voters, so that usually one campaigns. Those who can win
// go first, since a hopeless campaign would disarm them again and again.
func (r *Replica) patience() time.Duration {
	rank, ours := 0, ballot.Standing(r.states[r.own.life])
	for _, seat := range r.view.Seats {
		member := r.memberActive(seat)
		precedes := member && !r.isMember() || member == r.isMember() && seat.Site < r.cfg.Site
		if theirs := ballot.Standing(r.states[seat.Life]); r.voterActive(seat) && (theirs > ours || theirs == ours && precedes) {
			rank++
		}
	}
	rank = min(rank, 8)
	heartbeat := r.cfg.Timing.Heartbeat
	if !r.sealed {
		return heartbeat * time.Duration(rank) / 2
	}
	round := uint64(1)
	if r.ballot != nil {
		round = max(r.ballot.Round(), 1)
	}
	return heartbeat * time.Duration(4+rank) / 2 << min(round-1, maxRetryDoublings)
}

// partnerLostItsDisk reports whether the only other voter runs under a new
// life. With two voters nothing was ever decided or executed without us, so we
// can decide alone.
func (r *Replica) partnerLostItsDisk() bool {
	voters := r.voters()
	if len(voters) != 2 {
		return false
	}
	return slices.ContainsFunc(voters, func(id uint64) bool {
		seat := r.view.Seats[id-1]
		c, active := r.candidate(seat.Site)
		return active && c.CaughtUp && c.Life != seat.Life
	})
}

func (r *Replica) voters() (ids []uint64) {
	for i, seat := range r.view.Seats {
		if seat.Life != 0 {
			ids = append(ids, uint64(i+1))
		}
	}
	return ids
}

func (r *Replica) openBallot(alone bool) bool {
	self, voters := r.voterID(r.own.life), r.voters()
	if alone {
		voters = []uint64{self}
	}
	b, err := ballot.New(self, voters, r.states[r.own.life])
	if err != nil {
		r.fail(err)
		return false
	}
	r.ballot = b
	return true
}

func (r *Replica) advanceBallot() {
	if r.ballot == nil {
		return
	}
	step, err := r.ballot.Advance(func() []byte {
		if next, ok := r.plan(); ok {
			next.Cut = r.cut()
			return next.Encode()
		}
		return nil
	})
	switch {
	case err != nil:
		r.fail(err)
	case step == nil:
	case step.Decision != nil:
		r.write(event.KindView, step.Decision, nil)
	default:
		r.write(event.KindBallot, event.Ballot{View: r.view.Number, State: step.State, Messages: step.Messages}.Encode(), nil)
	}
}
