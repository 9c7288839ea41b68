package ownership

import (
	"encoding/hex"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/failuredetect"
	"alertnet/internal/alert"
	"alertnet/internal/codec"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/store"
	"alertnet/strongops"
)

func machines() []engine.Machine { return []engine.Machine{&Machine{}} }

// The protocol's fixtures hold a select of "a" and a field of it.
func fixture(t *testing.T, name string) (records [][]byte) {
	text, err := os.ReadFile("../replica/testdata/version1-" + name + ".hex")
	require.NoError(t, err)
	for _, line := range strings.Fields(string(text)) {
		record, err := hex.DecodeString(line)
		require.NoError(t, err)
		records = append(records, record)
	}
	return records
}

func TestVersion1StillBuildsTheSameTable(t *testing.T) {
	base := fixture(t, "base")[0]
	restored, err := engine.ReadState(store.Base{State: base}, machines)
	require.NoError(t, err)
	replayed, _ := engine.ReadState(store.Base{}, machines)
	for i, record := range fixture(t, "events") {
		e, err := event.Read(codec.NewReader(record))
		require.NoError(t, err)
		_, err = replayed.Replay(nil, store.Record{Position: uint64(i + 1), Event: e})
		require.NoError(t, err)
		if e.Kind == event.KindOperation {
			call, ok := DecodeCall(event.CallOf(e).Data)
			assert.True(t, ok)
			assert.Equal(t, event.CallOf(e).Data, call.Encode())
		}
	}
	for _, state := range []*engine.State{replayed, restored} {
		assert.Equal(t, []strongops.Selection{{Object: "a", Owner: strongops.Owner{By: "duty officer", Site: "1"}, Token: 1}},
			slices.Collect(Of(state).Selections()))
		assert.Equal(t, "sandbags", Of(state).Fields("a")[0].Value)
		written, err := state.Encode()
		require.NoError(t, err)
		assert.Equal(t, base, written[:len(base)])
	}
}

func TestVersion1IsStillReadAndWritten(t *testing.T) {
	duty := strongops.Owner{By: "duty", Site: "1"}
	call := Call{Time: -1, Reason: "why", Request: strongops.Request{
		Verb: strongops.Transfer, Objects: []string{"a", "b"}, Caller: duty, Token: 8, To: strongops.Owner{By: "night", Site: "2"},
	}}
	payload := event.Call{App: event.AppOwnership, ID: event.ID{Log: 0x0102030405060708, Seq: 300}, Data: call.Encode()}.Encode()
	assert.Equal(t, "010807060504030201ac020302016101620464757479013108056e6967687401320103776879", hex.EncodeToString(payload))
	for size := range len(payload) + 1 {
		decoded, ok := DecodeCall(event.DecodeCall(payload[:size]).Data)
		require.Equal(t, size == len(payload), ok)
		assert.True(t, !ok || assert.ObjectsAreEqual(call, decoded))
	}

	field := strongops.Field{Object: "a", Name: "n", Value: "v", Writer: duty, Token: 1, Lamport: 2, Origin: 3}
	var meta codec.Writer
	writeField(&meta, field)
	assert.Equal(t, "0161016e01760464757479013101020300000000000000", hex.EncodeToString(meta))
	for size := range len(meta) + 1 {
		decoded, ok := FieldOf(&event.Event{Kind: event.KindField, Meta: meta[:size]})
		require.Equal(t, size == len(meta), ok)
		assert.True(t, !ok || decoded == field)
	}
	assert.Equal(t, []strongops.Verb{0, 1, 2, 3, 4}, []strongops.Verb{strongops.Read, strongops.Select, strongops.Deselect, strongops.Transfer, strongops.TakeOver})
}

func TestARefusedSelectKeepsNoneOfItsIncidentsAlerts(t *testing.T) {
	var m Machine
	objects := []string{IncidentObject(alert.ID{1})}
	for i := range 1000 {
		objects = append(objects, AlertObject(alert.ID{byte(i), byte(i >> 8)}))
	}
	run := func(by string, objects []string) Result {
		call := Call{Request: strongops.Request{Verb: strongops.Select, Objects: objects, Caller: strongops.Owner{By: by, Site: "a"}}}
		return m.Execute(call.Encode(), 1, event.View{Seats: failuredetect.View{{Site: "a", Log: 1}}}).(Result)
	}
	run("first", objects[500:501])
	refused := run("second", objects)
	assert.Equal(t, strongops.Refused, refused.Outcome)
	assert.Equal(t, objects[0], refused.Obstacle.Object)
	assert.Equal(t, objects[:1], refused.Objects)
	assert.Empty(t, refused.Changed)
	assert.Less(t, cap(refused.Objects), 10)
}

func TestClaimsKeptStepByStepAreThoseOfTheTable(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var m Machine
	incidents := map[alert.ID]alert.ID{}
	resolve := func(id alert.ID, _, token uint64) (alert.ID, bool) { return incidents[id], token%5 == 0 }
	claims := NewClaims(&m.Table, resolve)
	some := func() alert.ID { return alert.ID{1 + byte(random.IntN(12))} }
	for order := range uint64(3000) {
		switch id := some(); random.IntN(10) {
		case 0:
			former, known := incidents[id]
			if incidents[id] = some(); known {
				claims.Regroup(former)
			} else {
				claims.Arrived(id)
			}
		default:
			owner := func() strongops.Owner { return strongops.Owner{By: string(rune('x' + random.IntN(2))), Site: "a"} }
			call := Call{Request: strongops.Request{
				Verb: strongops.Verb(1 + random.IntN(4)), Objects: []string{IncidentObject(id), AlertObject(some()), "pump"}[random.IntN(2):], Caller: owner(), To: owner(),
			}}
			claims.Apply(m.Execute(call.Encode(), order+1, event.View{}).(Result))
		}
		require.Equal(t, NewClaims(&m.Table, resolve).byIncident, claims.byIncident)
	}
	assert.NotEmpty(t, claims.byIncident)
}
