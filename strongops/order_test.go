package strongops_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/clock"
	"alertnet/strongops"
)

// A message carries its sender's row, and perhaps an operation, on an ordered link.
type message struct {
	row clock.Vector
	op  *strongops.Operation
}

type member struct {
	order    *strongops.Order
	rows     []clock.Vector
	inboxes  [][]message
	executed []clock.Dot
}

type group []*member

func (g group) deliver(at int, op strongops.Operation) {
	g[at].order.Deliver(op)
	g[at].rows[at].Raise(op.Event)
	m := message{row: slices.Clone(g[at].rows[at])}
	if op.Event.Origin == at {
		m.op = &op
	}
	for to := range g {
		if to != at {
			g[to].inboxes[at] = append(g[to].inboxes[at], m)
		}
	}
}

// receive takes the next message on a link, unless its causes are still to come.
func (g group) receive(at, from int) bool {
	m := g[at]
	if len(m.inboxes[from]) == 0 {
		return false
	}
	next := m.inboxes[from][0]
	if next.op != nil {
		if next.row.Excess(m.rows[at]) > 1 {
			return false
		}
		g.deliver(at, *next.op)
	}
	m.inboxes[from], m.rows[from] = m.inboxes[from][1:], next.row
	for m.order.Safe(m.rows) {
		op, _ := m.order.Execute()
		m.executed = append(m.executed, op.Event)
	}
	return true
}

func TestEveryMemberExecutesEverythingInOneOrder(t *testing.T) {
	const operations = 30
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		g := make(group, 2+random.IntN(4))
		for i := range g {
			g[i] = &member{order: strongops.NewOrder(0, 0), rows: make([]clock.Vector, len(g)), inboxes: make([][]message, len(g))}
		}
		for range operations {
			at := random.IntN(len(g))
			id := clock.Dot{Origin: at, Seq: g[at].rows[at].At(at) + 1}
			g.deliver(at, strongops.Operation{TS: g[at].order.LTS(), Site: strconv.Itoa(at), Event: id})
			for range random.IntN(8 * len(g)) {
				g.receive(random.IntN(len(g)), random.IntN(len(g)))
			}
		}
		for moved := true; moved; {
			moved = false
			for link := range len(g) * len(g) {
				moved = g.receive(link/len(g), link%len(g)) || moved
			}
		}
		for _, m := range g {
			require.Len(t, m.executed, operations, "seed %d", seed)
			require.Equal(t, g[0].executed, m.executed, "seed %d", seed)
		}
	}
}

func TestOperationsWaitByStampAndEndAtTheCut(t *testing.T) {
	order := strongops.NewOrder(3, 10)
	b := strongops.Operation{TS: 3, Site: "b", Event: clock.Dot{Origin: 1, Seq: 1}}
	a := strongops.Operation{TS: 3, Site: "a", Event: clock.Dot{Origin: 0, Seq: 1}}
	c := strongops.Operation{TS: 7, Site: "a", Event: clock.Dot{Origin: 0, Seq: 2}}
	assert.Empty(t, order.Deliver(b))
	assert.Equal(t, []strongops.Operation{b}, order.Deliver(a))
	assert.Empty(t, order.Deliver(c))
	assert.Equal(t, uint64(8), order.LTS())
	assert.Equal(t, uint64(3), order.Estimate(nil))
	assert.Equal(t, uint64(4), order.Estimate(clock.Vector{0, 1}))
	assert.False(t, order.Safe(nil), "a view with no members")
	assert.False(t, order.Safe([]clock.Vector{{2, 1}, {0, 1}}), "an estimate past the stamp is not enough")

	assert.Equal(t, []strongops.Operation{b}, order.Cut(clock.Vector{2}))
	assert.Equal(t, []strongops.Operation{a, c}, order.Waiting())
	first, _ := order.Execute()
	assert.Equal(t, a, first)
	assert.Equal(t, uint64(11), order.Executed())
}
