package clock_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/clock"
)

type event struct {
	id      clock.Dot
	causes  []clock.Dot
	vector  clock.Vector
	lamport uint64
	// parents are the edges of the plain happened-before graph.
	parents []*event
}

func (e *event) past(found map[*event]bool) map[*event]bool {
	for _, parent := range e.parents {
		if !found[parent] {
			found[parent] = true
			parent.past(found)
		}
	}
	return found
}

type site struct {
	matrix    clock.Matrix
	holdback  clock.Holdback[*event]
	lamport   clock.Lamport
	stamped   clock.Vector
	delivered []*event
}

func (s *site) write(origin int) *event {
	e := &event{lamport: s.lamport.Tick(), parents: slices.Clone(s.delivered)}
	e.id = clock.Dot{Origin: origin, Seq: s.matrix.Principal().At(origin) + 1}
	for other, seq := range s.matrix.Principal() {
		if cause := (clock.Dot{Origin: other, Seq: seq}); other != origin && s.stamped.Raise(cause) {
			e.causes = append(e.causes, cause)
		}
	}
	s.receive(e)
	e.vector = slices.Clone(s.matrix.Principal())
	return e
}

func (s *site) receive(e *event) {
	if !s.matrix.Principal().Has(e.id) {
		s.holdback.Add(e.id, e.causes, e)
	}
	for e, found := s.holdback.Next(&s.matrix); found; e, found = s.holdback.Next(&s.matrix) {
		s.matrix.Deliver(e.id, e.causes)
		s.lamport.Observe(e.lamport)
		s.delivered = append(s.delivered, e)
	}
}

func (s *site) report(origin int, row clock.Vector) {
	var entries []clock.Dot
	for other, seq := range row {
		entries = append(entries, clock.Dot{Origin: other, Seq: seq})
	}
	s.matrix.Report(origin, entries)
}

// gossip lets sites write, and hear events and rows late, twice or never. It
// calls check after each step.
func gossip(seed uint64, check func([]*site)) (sites []*site, events []*event) {
	random := rand.New(rand.NewPCG(seed, 0))
	for range 2 + random.IntN(4) {
		sites = append(sites, &site{})
	}
	for range 150 {
		at, other := random.IntN(len(sites)), random.IntN(len(sites))
		switch step := random.IntN(6); {
		case step == 0 || len(events) == 0:
			events = append(events, sites[at].write(at))
		case step == 1:
			sites[at].report(other, sites[other].matrix.Principal())
		default:
			sites[at].receive(events[random.IntN(len(events))])
		}
		check(sites)
	}
	return sites, events
}

func TestStampsAgreeWithHappenedBefore(t *testing.T) {
	met := map[clock.Relation]int{}
	for seed := range uint64(50) {
		_, events := gossip(seed, func([]*site) {})
		pasts := map[*event]map[*event]bool{}
		for _, e := range events {
			pasts[e] = e.past(map[*event]bool{})
		}
		for _, a := range events {
			for _, b := range events {
				want := clock.Concurrent
				switch {
				case a == b:
					want = clock.Same
				case pasts[b][a]:
					want = clock.Before
					require.Less(t, a.lamport, b.lamport, "seed %d", seed)
				case pasts[a][b]:
					want = clock.After
				}
				require.Equal(t, want, a.vector.Compare(b.vector), "seed %d", seed)
				met[want]++
			}
		}
	}
	assert.Len(t, met, 4)
}

func TestEachEventIsDeliveredOnceAfterItsCauses(t *testing.T) {
	for seed := range uint64(50) {
		sites, events := gossip(seed, func([]*site) {})
		for _, s := range sites {
			for _, e := range slices.Backward(events) {
				s.receive(e)
			}
			require.Len(t, s.delivered, len(events), "seed %d", seed)
			require.Zero(t, s.holdback.Len())
			for i, e := range s.delivered {
				require.Equal(t, i, slices.Index(s.delivered, e))
				require.False(t, slices.ContainsFunc(e.parents, func(p *event) bool { return slices.Index(s.delivered, p) > i }), "seed %d", seed)
			}
		}
	}
}

func TestTheMatrixNeverClaimsTooMuch(t *testing.T) {
	for seed := range uint64(50) {
		gossip(seed, func(sites []*site) {
			for _, s := range sites {
				var rows []clock.Vector
				for origin, other := range sites {
					reported, adopted := s.matrix.Reported(origin), s.matrix.Adopted(origin)
					require.True(t, other.matrix.Principal().Covers(reported) && reported.Covers(adopted), "seed %d", seed)
					require.True(t, adopted.At(origin) <= s.matrix.Principal().At(origin), "seed %d", seed)
					rows = append(rows, reported)
				}
				for _, other := range sites {
					require.True(t, other.matrix.Principal().Covers(clock.Stable(rows...)), "seed %d", seed)
				}
			}
		})
	}
}

func TestARowWaitsForItsOriginsOwnEvents(t *testing.T) {
	m := clock.NewMatrix(clock.Vector{5})
	assert.True(t, m.Report(1, []clock.Dot{{Origin: 0, Seq: 5}, {Origin: 1, Seq: 2}}))
	assert.False(t, m.Report(1, []clock.Dot{{Origin: 0, Seq: 4}}), "an old report is no news")
	assert.Equal(t, uint64(2), m.Reported(1).Excess(m.Principal()), "the row check")
	assert.Empty(t, m.Adopted(1))

	m.Deliver(clock.Dot{Origin: 1, Seq: 1}, []clock.Dot{{Origin: 0, Seq: 3}})
	assert.Equal(t, clock.Vector{3, 1}, m.Adopted(1), "an event moves the row meanwhile")
	m.Deliver(clock.Dot{Origin: 1, Seq: 2}, nil)
	assert.Equal(t, clock.Vector{5, 2}, m.Adopted(1))

	m.Close(1)
	m.Deliver(clock.Dot{Origin: 1, Seq: 3}, nil)
	assert.False(t, m.Report(1, []clock.Dot{{Origin: 1, Seq: 3}}))
	assert.Empty(t, m.Reported(1))
	assert.Equal(t, clock.Vector{5, 3}, m.Principal())
}

func TestTheStableFrontierIsEachColumnsMinimum(t *testing.T) {
	assert.Equal(t, clock.Vector{1, 4, 0}, clock.Stable(clock.Vector{3, 4, 9}, clock.Vector{1, 7}))
	assert.Empty(t, clock.Stable())
}
