package feed

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/filter"
	"alertnet/internal/source"
)

// These bound the filtered-out Updates and Cancels that one source keeps in
// case their target arrives later. The oldest are dropped.
const (
	maxParked      = 1000
	maxParkedBytes = 8 << 20
)

// A gate filters one source's alerts and submits the rest. It is not safe for concurrent use.
type gate struct {
	sink    source.Sink
	filter  *filter.Filter
	hazards *alert.Hazards
	health  *health
	parked  []cap.Document
	// offered counts the alerts that it has been given, heartbeats apart.
	offered int
	// store takes what has passed, oldest first.
	store func(context.Context, []cap.Document) error
}

type identity struct{ sender, identifier string }

func newGate(c filter.Config, sink source.Sink, hazards *alert.Hazards, h *health) (*gate, error) {
	if mapper, is := sink.(source.Mapper); is {
		c.Shaped = mapper.Shaped
	}
	compiled, err := filter.New(c)
	if err == nil {
		err = c.CheckHazards(hazards)
	}
	store := func(ctx context.Context, documents []cap.Document) error {
		return sink.Submit(ctx, source.Entry{Documents: documents, Relayed: true})
	}
	return &gate{sink: sink, filter: compiled, hazards: hazards, health: h, store: store}, err
}

// admit submits the documents that pass the filter, and any, new or parked,
// that change an alert which the site holds.
func (g *gate) admit(ctx context.Context, documents []cap.Document) error {
	var taken []cap.Document
	inBatch := map[identity]bool{}
	news := 0
	take := func(d cap.Document) {
		id := identity{d.Alert.Sender, d.Alert.Identifier}
		if !inBatch[id] && !g.sink.Holds(id.sender, id.identifier) {
			news++
		}
		taken, inBatch[id] = append(taken, d), true
	}
	waiting := slices.Clone(g.parked)
	for _, d := range documents {
		if isHeartbeat(d.Alert) {
			continue
		}
		g.offered++
		switch a := d.Alert; {
		// A revision under the same identifier changes what is held, though it references nothing.
		case g.filter.Takes(a, g.hazards), g.sink.Holds(a.Sender, a.Identifier):
			take(d)
		case len(a.References) > 0 && !slices.ContainsFunc(waiting, func(w cap.Document) bool { return slices.Equal(w.Bytes, d.Bytes) }):
			waiting = append(waiting, d)
		}
	}
	// Taking an Update may be what makes its own Cancel matter.
	for before := -1; before != len(taken); {
		before = len(taken)
		waiting = slices.DeleteFunc(waiting, func(d cap.Document) bool {
			follows := slices.ContainsFunc(d.Alert.References, func(r cap.Reference) bool {
				return inBatch[identity{r.Sender, r.Identifier}] || g.sink.Holds(r.Sender, r.Identifier)
			})
			if follows {
				take(d)
			}
			return follows
		})
	}
	if len(taken) > 0 {
		slices.SortStableFunc(taken, func(a, b cap.Document) int { return a.Alert.Sent.Compare(b.Alert.Sent) })
		if err := g.store(ctx, taken); err != nil {
			return fmt.Errorf("store alerts: %w", err)
		}
		g.health.count(news)
	}
	g.park(waiting)
	return nil
}

func (g *gate) park(documents []cap.Document) {
	first, size := len(documents), 0
	for first > 0 && len(documents)-first < maxParked {
		if size += len(documents[first-1].Bytes); size > maxParkedBytes {
			break
		}
		first--
	}
	g.parked = slices.Clone(documents[first:])
}

func isHeartbeat(a *cap.Alert) bool {
	return a.Status == "System" && strings.Contains(strings.ToLower(a.Sender+" "+a.Identifier+" "+a.Source), "heartbeat")
}
