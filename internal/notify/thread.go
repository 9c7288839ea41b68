package notify

import (
	"maps"
	"slices"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/alert/filter"
	"alertnet/internal/model"
)

// A thread is what one receiver has been told about one incident, or will have
// been once the queue is empty.
type thread struct {
	standing
	// Displaced holds the changes of owner that have been told.
	Displaced []string  `json:"displaced,omitempty"`
	Queue     []*notice `json:"queue,omitempty"`
	// Merged holds the latest incidents that merged into this one before their ending was told.
	Merged []string `json:"merged,omitempty"`

	// These time the grace, which a restart begins again.
	goneSince, lowSince time.Time
	// goneHere says that this site saw the ending itself, and did not just hear of it.
	goneHere bool
	// called says that an on-call receiver's turn had come when it was last judged.
	called bool
}

// A standing is the part of a thread that can be compared.
type standing struct {
	Episode   uint64 `json:"episode"`
	Open      bool   `json:"open,omitempty"`
	Serial    int    `json:"serial,omitempty"`
	Severity  string `json:"severity,omitempty"`
	EndedWith int    `json:"endedWith,omitempty"`
	// Step, Orphaned and UnownedSince start afresh whenever someone takes the incident.
	Step         int       `json:"step,omitempty"`
	Orphaned     bool      `json:"orphaned,omitempty"`
	UnownedSince time.Time `json:"unownedSince,omitzero"`
	// Shift does too. It is the last in which an on-call receiver was asked to take the incident.
	Shift int64 `json:"shift,omitempty"`
	// Itemised says that the watch knows which warnings were told. It does not if a site of the
	// first release told them, or another site while this one lacked the receiver.
	Itemised bool `json:"itemised,omitempty"`
	Reopened bool `json:"reopened,omitempty"`
	// Title and Area are as last told.
	Title string `json:"title,omitempty"`
	Area  string `json:"area,omitempty"`
}

// A notice is a notification that no site is known to have delivered.
type notice struct {
	Fact    Fact    `json:"fact"`
	Message message `json:"message"`

	// A restart forgets these, and so tries again at once.
	failures int
	retryAt  time.Time
	alone    bool
	// refusals counts the receiver's objections to it, the last of which is refusal.
	refusals int
	refusal  error
	// deferred says that some of the receiver's addresses have it, and others are still to take it.
	deferred bool
	// These are worked out from the rest when first needed.
	about topic
	rank  alert.Severity
	size  int
}

// chase returns the reminders that are due about an incident without an owner.
// wanted says whether the receiver's route takes the incident as it is now.
func (t *thread) chase(in model.Incident, wanted bool, steps []time.Duration, now time.Time) (news []Fact) {
	if in.Owner != nil && !in.Owner.Orphaned {
		t.stopChasing()
		return news
	}
	if t.UnownedSince.IsZero() {
		t.UnownedSince = now
	}
	if orphaned := in.Owner != nil; wanted && orphaned && !t.Orphaned {
		t.Orphaned = true
		news = append(news, Fact{Kind: Orphaned})
	}
	reached, exactly := slices.BinarySearch(steps, now.Sub(t.UnownedSince))
	if exactly {
		reached++
	}
	if wanted && reached > t.Step {
		t.Step = reached
		news = append(news, Fact{Kind: Unowned, Step: reached})
	}
	return news
}

func (t *thread) begin(episode uint64) {
	*t = thread{standing: standing{Episode: episode, Open: true, Serial: t.Serial}, Displaced: t.Displaced, Queue: t.Queue}
}

// remember notes a displaced owner, and reports whether that is new.
func (t *thread) remember(key string) bool {
	if slices.Contains(t.Displaced, key) {
		return false
	}
	t.Displaced = append(t.Displaced[max(0, len(t.Displaced)+1-maxDisplaced):], key)
	return true
}

// enqueue returns the news of a notice that had to make room, if any.
func (t *thread) enqueue(fact Fact, receiver string, m message) (dropped map[string]coverage) {
	t.Serial++
	fact.Serial = t.Serial
	m.Data.Merged = t.Merged
	m.address(receiver, fact)
	if len(t.Queue) >= maxThreadQueue {
		dropped = t.Queue[0].Fact.Told
		t.Queue = slices.Delete(t.Queue, 0, 1)
	}
	t.Queue = append(t.Queue, &notice{Fact: fact, Message: m})
	return dropped
}

func (t *thread) stopChasing() {
	t.Step, t.Shift, t.Orphaned, t.UnownedSince = 0, 0, false, time.Time{}
	t.drop(func(n *notice) bool { return n.Fact.Kind == Unowned || n.Fact.Kind == Orphaned })
}

func (t *thread) drop(unwanted func(*notice) bool) {
	t.Queue = slices.DeleteFunc(t.Queue, unwanted)
}

// learn takes in a delivery by another site. It returns the notices that it dropped with their news untold.
func (t *thread) learn(f Fact) (overtaken []*notice) {
	t.drop(func(n *notice) bool {
		had := len(n.Fact.Told) > 0
		if f.Episode >= n.Fact.Episode {
			n.Fact.Told = without(n.Fact.Told, f.Told)
		}
		switch {
		case n.Fact.Former != "":
			return f.Former == n.Fact.Former
		case f.Episode > n.Fact.Episode, f.Episode == n.Fact.Episode && f.Kind.heardAs() == Ended:
			overtaken = append(overtaken, n)
			return true
		case f.Itemised && had:
			return len(n.Fact.Told) == 0
		}
		return f.covers(n.Fact)
	})
	t.Serial = max(t.Serial, f.Serial)
	if f.Former != "" {
		t.remember(f.Former)
	}
	if f.Episode < t.Episode {
		return overtaken
	}
	if f.Episode > t.Episode {
		t.begin(f.Episode)
		t.Itemised, t.Reopened = f.Itemised, f.Reopened
	}
	if !f.Itemised && filter.Rank(f.Severity) > filter.Rank(t.Severity) {
		t.Itemised = false
	}
	t.Severity = worst(t.Severity, f.Severity)
	t.Step, t.Shift = max(t.Step, f.Step), max(t.Shift, f.Shift)
	t.Orphaned = t.Orphaned || f.Kind == Orphaned
	if f.Kind.heardAs() == Ended {
		t.Open, t.EndedWith = false, f.EndedWith
	}
	return overtaken
}

// without returns what is left of some news once the receiver has been told the other.
func without(news, told map[string]coverage) map[string]coverage {
	left := map[string]coverage{}
	for id, places := range news {
		places = maps.Clone(places)
		if maps.DeleteFunc(places, told[id].has); len(places) > 0 {
			left[id] = places
		}
	}
	return left
}

// covers reports whether a receiver that was told f has no need of other, going by kinds alone.
func (f Fact) covers(other Fact) bool {
	switch {
	case f.Episode != other.Episode:
		return false
	case f.Kind == Opened || f.Kind == Worse:
		return (other.Kind == Opened || other.Kind == Worse) && filter.Rank(f.Severity) >= filter.Rank(other.Severity)
	}
	return f.Kind == other.Kind && f.Step >= other.Step && f.Shift >= other.Shift
}

// absorb takes in the thread of an incident that has merged with this one.
func (t *thread) absorb(other *thread) {
	episode, serial := max(t.Episode, other.Episode), max(t.Serial, other.Serial)
	queue, displaced := slices.Concat(t.Queue, other.Queue), slices.Concat(t.Displaced, other.Displaced)
	switch {
	case other.Open && !t.Open:
		*t = *other
	case other.Open:
		t.Severity = worst(t.Severity, other.Severity)
		t.Itemised, t.Reopened = t.Itemised && other.Itemised, t.Reopened || other.Reopened
		t.Step, t.Shift, t.Orphaned = max(t.Step, other.Step), max(t.Shift, other.Shift), t.Orphaned || other.Orphaned
		if t.UnownedSince.IsZero() || !other.UnownedSince.IsZero() && other.UnownedSince.Before(t.UnownedSince) {
			t.UnownedSince = other.UnownedSince
		}
	}
	t.Episode, t.Serial, t.Queue = episode, serial, queue
	for _, key := range displaced {
		t.remember(key)
	}
	if t.Open {
		t.drop(func(n *notice) bool { return n.Fact.Kind.heardAs() == Ended })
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
