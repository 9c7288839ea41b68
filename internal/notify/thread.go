package notify

import (
	"slices"
	"time"

	"alertnet/internal/alert/filter"
	"alertnet/internal/model"
)

// A thread is what one receiver has been told about one incident, or will have
// been once the queue is empty.
type thread struct {
	Episode   uint64 `json:"episode"`
	Open      bool   `json:"open,omitempty"`
	Serial    int    `json:"serial,omitempty"`
	Severity  string `json:"severity,omitempty"`
	EndedWith int    `json:"endedWith,omitempty"`
	// Step, Orphaned and UnownedSince start afresh whenever someone takes the incident.
	Step         int       `json:"step,omitempty"`
	Orphaned     bool      `json:"orphaned,omitempty"`
	UnownedSince time.Time `json:"unownedSince,omitzero"`

	Queue []*notice `json:"queue,omitempty"`
}

// A notice is a notification that no site is known to have delivered.
type notice struct {
	Fact    Fact    `json:"fact"`
	Message message `json:"message"`

	// A restart forgets these, and so tries again at once.
	failures int
	retryAt  time.Time
}

// advance brings the thread up to date and returns the news, if any. wanted
// says whether the receiver's route takes the incident as it is now.
func (t *thread) advance(in model.Incident, wanted bool, steps []time.Duration, now time.Time) []Fact {
	if in.State != model.Active {
		return t.end(in)
	}
	var news []Fact
	switch {
	case !t.Open && (!wanted || t.EndedWith > 0 && t.EndedWith == in.Count):
		// A site whose clock is ahead may have reported an expiry that is still
		// to come here. Reopening without a new alert would start a quarrel.
		return nil
	case !t.Open:
		t.begin(t.Episode + 1)
		news = append(news, t.fact(Opened, in))
	case wanted && filter.Rank(in.Severity) > filter.Rank(t.Severity):
		news = append(news, t.fact(Worse, in))
	}
	t.Severity = in.Severity

	if in.Owner != nil && !in.Owner.Orphaned {
		t.stopChasing()
		return news
	}
	if t.UnownedSince.IsZero() {
		t.UnownedSince = now
	}
	if orphaned := in.Owner != nil; wanted && orphaned && !t.Orphaned {
		t.Orphaned = true
		news = append(news, t.fact(Orphaned, in))
	}
	reached, exactly := slices.BinarySearch(steps, now.Sub(t.UnownedSince))
	if exactly {
		reached++
	}
	if wanted && reached > t.Step {
		t.Step = reached
		fact := t.fact(Unowned, in)
		fact.Step = reached
		news = append(news, fact)
	}
	return news
}

func (t *thread) begin(episode uint64) {
	*t = thread{Episode: episode, Open: true, Serial: t.Serial, Queue: t.Queue}
}

func (t *thread) end(in model.Incident) []Fact {
	if !t.Open {
		return nil
	}
	t.stopChasing()
	t.Open = false
	if in.State == model.Ended {
		t.EndedWith = in.Count
	}
	return []Fact{t.fact(Ended, in)}
}

func (t *thread) fact(kind Kind, in model.Incident) Fact {
	return Fact{Kind: kind, Episode: t.Episode, Severity: in.Severity, EndedWith: t.EndedWith}
}

func (t *thread) stopChasing() {
	t.Step, t.Orphaned, t.UnownedSince = 0, false, time.Time{}
	t.drop(func(n *notice) bool { return n.Fact.Kind == Unowned || n.Fact.Kind == Orphaned })
}

func (t *thread) drop(unwanted func(*notice) bool) {
	t.Queue = slices.DeleteFunc(t.Queue, unwanted)
}

// learn takes in a delivery by any site.
func (t *thread) learn(f Fact) {
	t.drop(func(n *notice) bool { return f.covers(n.Fact) })
	t.Serial = max(t.Serial, f.Serial)
	if f.Episode < t.Episode {
		return
	}
	if f.Episode > t.Episode {
		t.begin(f.Episode)
	}
	t.Severity = worst(t.Severity, f.Severity)
	t.Step = max(t.Step, f.Step)
	t.Orphaned = t.Orphaned || f.Kind == Orphaned
	if f.Kind == Ended {
		t.Open, t.EndedWith = false, f.EndedWith
	}
}

// covers reports whether a receiver that was told f has no need of other.
func (f Fact) covers(other Fact) bool {
	if f.Episode != other.Episode {
		return f.Episode > other.Episode
	}
	switch f.Kind {
	case Ended:
		return true
	case Opened, Worse:
		return (other.Kind == Opened || other.Kind == Worse) && filter.Rank(f.Severity) >= filter.Rank(other.Severity)
	}
	return f.Kind == other.Kind && f.Step >= other.Step
}

// absorb takes in the thread of an incident that has merged with this one.
func (t *thread) absorb(other *thread) {
	episode, serial := max(t.Episode, other.Episode), max(t.Serial, other.Serial)
	queue := slices.Concat(t.Queue, other.Queue)
	switch {
	case other.Open && !t.Open:
		*t = *other
	case other.Open:
		t.Severity = worst(t.Severity, other.Severity)
		t.Step, t.Orphaned = max(t.Step, other.Step), t.Orphaned || other.Orphaned
		if t.UnownedSince.IsZero() || !other.UnownedSince.IsZero() && other.UnownedSince.Before(t.UnownedSince) {
			t.UnownedSince = other.UnownedSince
		}
	}
	t.Episode, t.Serial, t.Queue = episode, serial, queue
	if t.Open {
		t.drop(func(n *notice) bool { return n.Fact.Kind == Ended })
	}
	for _, n := range t.Queue {
		n.Fact.Episode = episode
	}
	slices.SortStableFunc(t.Queue, func(a, b *notice) int { return a.Message.Timestamp.Compare(b.Message.Timestamp) })
}

func worst(a, b string) string {
	if a == "" || filter.Rank(b) > filter.Rank(a) {
		return b
	}
	return a
}
