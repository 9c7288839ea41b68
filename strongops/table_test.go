package strongops

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var ana, ben = Owner{"ana", "1"}, Owner{"ben", "2"}

func nobodyIdle(string) bool { return false }

func TestRequestsOnATableWhereAnaHoldsTwoObjects(t *testing.T) {
	x, y := Selection{"x", ana, 1}, Selection{"y", ana, 2}
	for name, c := range map[string]struct {
		request Request
		idle    string
		want    Result
		after   []Selection
	}{
		"a select takes all or none": {
			request: Request{Verb: Select, Objects: []string{"z", "y"}, Caller: ben},
			want:    Result{Outcome: Refused, Obstacle: y}, after: []Selection{x, y}},
		"the same name at another site is another owner": {
			request: Request{Verb: Select, Objects: []string{"x"}, Caller: Owner{"ana", "2"}},
			want:    Result{Outcome: Refused, Obstacle: x}, after: []Selection{x, y}},
		"an owner may select again": {
			request: Request{Verb: Select, Objects: []string{"y", "z", "z"}, Caller: ana},
			want:    Result{Outcome: Granted, Token: 9, Ended: []Selection{y}}, after: []Selection{x, {"y", ana, 9}, {"z", ana, 9}}},
		"an orphan can be taken": {
			request: Request{Verb: Select, Objects: []string{"x"}, Caller: ben}, idle: "1",
			want: Result{Outcome: Granted, Token: 9, Ended: []Selection{x}}, after: []Selection{{"x", ben, 9}, y}},
		"a take-over needs no leave": {
			request: Request{Verb: TakeOver, Objects: []string{"x"}, Caller: ben},
			want:    Result{Outcome: Granted, Token: 9, Ended: []Selection{x}}, after: []Selection{{"x", ben, 9}, y}},
		"only the owner deselects": {
			request: Request{Verb: Deselect, Objects: []string{"x"}, Caller: ben, Token: 1},
			want:    Result{Outcome: Refused, Obstacle: x}, after: []Selection{x, y}},
		"a token frees only what it granted": {
			request: Request{Verb: Deselect, Objects: []string{"x", "y"}, Caller: ana, Token: 2},
			want:    Result{Outcome: Released, Ended: []Selection{y}}, after: []Selection{x}},
		"without a token a deselect frees all or none": {
			request: Request{Verb: Deselect, Objects: []string{"x", "z"}, Caller: ana},
			want:    Result{Outcome: Refused, Obstacle: Selection{Object: "z"}}, after: []Selection{x, y}},
		"a transfer gives a new token": {
			request: Request{Verb: Transfer, Objects: []string{"x"}, Caller: ana, To: ben},
			want:    Result{Outcome: Granted, Token: 9, Ended: []Selection{x}}, after: []Selection{{"x", ben, 9}, y}},
		"a read changes nothing": {
			request: Request{Verb: Read, Objects: []string{"x"}, Caller: ben},
			want:    Result{Outcome: Done}, after: []Selection{x, y}},
	} {
		t.Run(name, func(t *testing.T) {
			var table Table
			table.Restore(x)
			table.Restore(y)
			assert.Equal(t, c.want, table.Apply(c.request, 9, func(site string) bool { return site == c.idle }))
			assert.Equal(t, c.after, slices.Collect(table.Selections()))
		})
	}
}

func TestAFullTableTakesNoNewObject(t *testing.T) {
	var table Table
	for i := range maxSelections {
		table.Restore(Selection{strconv.Itoa(i), ana, 1})
	}
	assert.Equal(t, Full, table.Apply(Request{Verb: Select, Objects: []string{"new"}, Caller: ana}, 2, nobodyIdle).Outcome)
	assert.Equal(t, Granted, table.Apply(Request{Verb: TakeOver, Objects: []string{"7"}, Caller: ben}, 3, nobodyIdle).Outcome)
}

func TestOnlyThePresentOwnerMayWriteAField(t *testing.T) {
	var table Table
	table.Restore(Selection{"x", ana, 4})
	token, err := table.Permit(Field{Object: "x", Writer: ana})
	require.NoError(t, err)
	assert.Equal(t, uint64(4), token)

	for i := range maxObjectFields {
		table.Write(Field{Object: "x", Name: strconv.Itoa(i)})
	}
	_, err = table.Permit(Field{Object: "x", Name: "7", Writer: ana})
	require.NoError(t, err)
	for reason, field := range map[string]Field{
		"select it first": {Object: "y", Writer: ana},
		`owned by "ana"`:  {Object: "x", Writer: ben},
		"token 4, not 5":  {Object: "x", Writer: ana, Token: 5},
		"no room":         {Object: "x", Writer: ana, Name: "new"},
	} {
		_, err := table.Permit(field)
		assert.ErrorContains(t, err, reason)
	}
}

func TestFieldsEndTheSameInAnyOrderOfArrival(t *testing.T) {
	winner, other := Field{Object: "x", Name: "b", Token: 2, Lamport: 5, Origin: 2}, Field{Object: "x", Name: "a"}
	writes := []Field{
		winner, other,
		{Object: "x", Name: "b", Token: 1, Lamport: 99, Origin: 9},
		{Object: "x", Name: "b", Token: 2, Lamport: 4, Origin: 9},
		{Object: "x", Name: "b", Token: 2, Lamport: 5, Origin: 1},
	}
	random := rand.New(rand.NewPCG(1, 0))
	for range 200 {
		var table Table
		for _, i := range random.Perm(len(writes)) {
			table.Write(writes[i])
		}
		require.Equal(t, []Field{other, winner}, slices.Collect(table.AllFields()))
	}
}
