package e2e

import (
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

// The verbs and results of a history that the API has no word for.
const (
	strictReading = "read"
	// unknown is the result of a call whose site died: it ran once, or never.
	unknown = "unknown"
)

type holder struct{ by, site string }

// A strongCall is what one client asked about one object, and what it was told.
type strongCall struct {
	verb, object string
	caller, to   holder

	result string
	// owner and token are those of the grant, or those that a refusal or a read named.
	owner holder
	token uint64
	// It ran in one of these views.
	firstView, lastView uint64
	began, ended        int64
}

// A holding is the state of one object.
type holding struct {
	holder
	// token is the latest that any client has seen. If stale, a higher one has been granted since.
	token uint64
	stale bool
}

// idleSites has the sites that each view left out.
type idleSites map[uint64][]string

func (views idleSites) orphaned(h holding, c strongCall) bool {
	for view, idle := range views {
		if c.firstView <= view && view <= c.lastView && slices.Contains(idle, h.site) {
			return true
		}
	}
	return false
}

// step is the specification: it returns the states that may follow a call, and none if its answer is impossible.
func (views idleSites) step(h holding, c strongCall) (next []any) {
	owns, free := h.holder == c.caller, h.holder == holder{}
	mayPass, mayFail, heir := false, !owns, c.caller
	switch c.verb {
	case model.KindSelect:
		mayPass, mayFail = owns || free || views.orphaned(h, c), !owns && !free
	case model.KindTakeOver:
		mayPass, mayFail = true, false
	case model.KindDeselect:
		mayPass, heir = owns, holder{}
	case model.KindTransfer:
		mayPass, heir = owns, c.to
	case strictReading:
		mayFail = true
	}
	switch c.result {
	case unknown:
		if next = append(next, h); mayPass {
			next = append(next, holding{heir, h.token, true})
		}
	case model.Granted:
		if mayPass && c.token > h.token {
			next = append(next, holding{heir, c.token, false})
		}
	case model.Released:
		if mayPass {
			next = append(next, holding{token: h.token})
		}
	case model.Refused, model.Done:
		tokenFits := free || h.stale && c.token > h.token || !h.stale && c.token == h.token
		if mayFail && c.owner == h.holder && tokenFits {
			next = append(next, holding{h.holder, max(h.token, c.token), false})
		}
	}
	return next
}

// unexplained returns the objects whose calls fit no single order.
func (views idleSites) unexplained(calls []strongCall) (objects []string) {
	spec := porcupine.NondeterministicModel{
		Init: func() []any { return []any{holding{}} },
		Step: func(state, call, _ any) []any { return views.step(state.(holding), call.(strongCall)) },
	}
	byObject := map[string][]porcupine.Operation{}
	for _, c := range calls {
		byObject[c.object] = append(byObject[c.object], porcupine.Operation{Input: c, Call: c.began, Return: c.ended})
	}
	for _, object := range slices.Sorted(maps.Keys(byObject)) {
		if porcupine.CheckOperationsTimeout(spec.ToModel(), byObject[object], 2*patience) != porcupine.Ok {
			objects = append(objects, object)
		}
	}
	return objects
}

func TestTheHistoryCheckerCanFail(t *testing.T) {
	ann, bob := holder{"ann", "1"}, holder{"bob", "2"}
	call := func(caller holder, verb, result string, token uint64, owner holder) strongCall {
		return strongCall{verb: verb, object: "pump", caller: caller, result: result, token: token, owner: owner, firstView: 1, lastView: 1}
	}
	grant := func(to holder, token uint64) strongCall { return call(to, model.KindSelect, model.Granted, token, to) }
	refuse := func(to, owner holder, token uint64) strongCall {
		return call(to, model.KindSelect, model.Refused, token, owner)
	}
	release := func(by holder) strongCall { return call(by, model.KindDeselect, model.Released, 0, holder{}) }
	read := func(owner holder, token uint64) strongCall { return call(bob, strictReading, model.Done, token, owner) }
	lost, adopt := call(ann, model.KindSelect, unknown, 0, holder{}), grant(bob, 2)
	adopt.lastView = math.MaxUint64

	for name, c := range map[string]struct {
		sound bool
		calls []strongCall
	}{
		"taking turns":               {true, []strongCall{grant(ann, 1), refuse(bob, ann, 1), release(ann), grant(bob, 4), read(bob, 4)}},
		"an orphan is taken":         {true, []strongCall{grant(ann, 1), adopt}},
		"a lost call ran":            {true, []strongCall{lost, refuse(bob, ann, 1)}},
		"a lost call did not run":    {true, []strongCall{lost, grant(bob, 1)}},
		"two owners":                 {false, []strongCall{grant(ann, 1), grant(bob, 2)}},
		"a forgotten grant":          {false, []strongCall{grant(ann, 1), read(holder{}, 0)}},
		"a forgotten release":        {false, []strongCall{grant(ann, 1), release(ann), refuse(bob, ann, 1)}},
		"a refusal with no owner":    {false, []strongCall{refuse(bob, holder{}, 0)}},
		"a refusal's wrong token":    {false, []strongCall{grant(ann, 1), refuse(bob, ann, 2)}},
		"a stranger's release":       {false, []strongCall{grant(ann, 1), release(bob)}},
		"a token that falls":         {false, []strongCall{grant(ann, 5), release(ann), grant(bob, 4)}},
		"a lost call that runs late": {false, []strongCall{lost, read(holder{}, 0), read(ann, 2)}},
	} {
		for i := range c.calls {
			c.calls[i].began, c.calls[i].ended = int64(2*i), int64(2*i+1)
		}
		assert.Equal(t, c.sound, idleSites{1: {"3"}, 2: {"1"}}.unexplained(c.calls) == nil, name)
	}
}

func TestTheAlertCheckerCanFail(t *testing.T) {
	sent := newLedger()
	sent.record("a", true)
	sent.record("unsure", false)
	judge := func(first, second []string) error { return sent.judge(map[string][]string{"1": first, "2": second}) }
	assert.NoError(t, judge([]string{"a"}, []string{"a"}))
	assert.NoError(t, judge([]string{"a", "unsure"}, []string{"unsure", "a"}))
	assert.ErrorContains(t, judge(nil, nil), "lacks a")
	assert.ErrorContains(t, judge([]string{"a", "unsure"}, []string{"a"}), "site 2 lacks unsure")
	assert.ErrorContains(t, judge([]string{"a"}, []string{"a", "a"}), "site 2 has a twice")
	assert.ErrorContains(t, judge([]string{"a", "b"}, []string{"a"}), "nobody sent")
}
