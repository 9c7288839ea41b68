package incident

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// A model is an alert in plain terms. Its places are whole-degree squares and
// its times whole hours, so the naive rules below are exact.
type model struct {
	*cap.Alert
	south, west, size int // size 0: a geocode stands in
	name              string
	targets           []*model
	split             uint64 // the stamp of the split that moved it
	endedAt           time.Time
}

// A happening is a delivery of an alert or of an action.
type happening struct {
	lamport uint64
	alert   *cap.Alert
	digest  []byte
	action  []byte
}

type world struct {
	models     []*model
	happenings []happening
	merges     map[uint64][]*model
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func newWorld(t *testing.T, r *rand.Rand) *world {
	w := &world{merges: map[uint64][]*model{}}
	width, hours, origin := pick(r, 2, 6, 20), pick(r, 4, 40, 400), newSite(t)
	for n := range pick(r, 12, 60, 400) {
		lamport := uint64(100 + 2*n)
		m := w.newModel(r, n, width, hours)
		digest := NewDigest(m.Alert, nil)
		w.happenings = append(w.happenings, happening{lamport: lamport, alert: m.Alert, digest: digest})
		if r.IntN(8) == 0 {
			w.happenings = append(w.happenings, happening{lamport: uint64(r.IntN(900)), alert: m.Alert, digest: digest})
		}
		origin.deliver(m.Alert, lamport, digest)
		if r.IntN(15) == 0 {
			w.operate(t, r, origin, lamport+1)
		}
	}
	return w
}

func (w *world) newModel(r *rand.Rand, n, width, hours int) *model {
	start := float64(r.IntN(hours))
	m := &model{south: r.IntN(width), west: r.IntN(width), size: r.IntN(3), name: pick(r, "", "", "", "Ada", "Bo")}
	m.Alert = newAlert(fmt.Sprint(n), sent(start, start+pick(r, 1.0, 5, 30)), severity(alert.Severity(r.IntN(5))),
		from(pick(r, "a@example.org", "b@example.org")), status(pick(r, "Actual", "Actual", "Actual", "Exercise")),
		event(pick(r, "Flood", "Flood", "Fire")), parameter("StormName", m.name), geocode(fmt.Sprint(m.south)))
	if m.size > 0 {
		box(float64(m.south), float64(m.west), float64(m.south+m.size), float64(m.west+m.size))(m.Alert)
	}
	if r.IntN(3) == 0 {
		m.Incidents = []string{pick(r, "", "river/") + fmt.Sprint(r.IntN(3*width))}
	}
	for n > 0 && r.IntN(4) == 0 {
		target := pick(r, w.models...)
		m.targets = append(m.targets, target)
		refers(pick(r, "Update", "Update", "Cancel", "Ack"), target.Alert)(m.Alert)
	}
	w.models = append(w.models, m)
	return m
}

// operate records an action, if the origin allows it. The origin forgets half
// of them, which makes the later ones concurrent.
func (w *world) operate(t *testing.T, r *rand.Rand, origin *site, lamport uint64) {
	a, b := alert.Identify(pick(r, w.models...).Alert), alert.Identify(pick(r, w.models...).Alert)
	action, err := pick(r,
		func() ([]byte, error) { return origin.Merge(a, b) },
		func() ([]byte, error) { return origin.Split(a, pick(r, origin.Members(a)...)) },
		func() ([]byte, error) { return origin.Close(a, hour(2)) },
		func() ([]byte, error) { return origin.Reopen(a) })()
	if err != nil {
		return
	}
	w.happenings = append(w.happenings, happening{lamport: lamport, action: action}, happening{lamport: lamport, action: action})
	if r.IntN(2) == 0 {
		_, err = origin.Apply(Stamp{Lamport: lamport}, action)
		require.NoError(t, err)
	}
	parsed, err := ParseAction(action)
	require.NoError(t, err)
	for _, m := range w.models {
		if named := slices.Contains(parsed.Alerts, alert.Identify(m.Alert)); named && parsed.Verb == Split {
			m.split = lamport
		} else if named && parsed.Verb == Merge {
			w.merges[lamport] = append(w.merges[lamport], m)
		}
	}
}

func (w *world) naiveLifecycle() {
	for _, m := range w.models { // targets come first
		for _, target := range m.targets {
			if target.Status != m.Status {
				continue
			}
			m.split = max(m.split, target.split)
			if m.MsgType != "Ack" && m.Sender == target.Sender && (target.endedAt.IsZero() || m.Sent.Before(target.endedAt)) {
				target.endedAt = m.Sent
			}
		}
	}
}

func (m *model) warns() bool { return m.MsgType == "Alert" || m.MsgType == "Update" }

func (w *world) naiveLink(a, b *model) bool {
	for stamp, merged := range w.merges {
		if stamp > max(a.split, b.split) && slices.Contains(merged, a) && slices.Contains(merged, b) {
			return true
		}
	}
	if a.Status != b.Status || a.split != 0 || b.split != 0 {
		return a.split != 0 && a.split == b.split
	}
	if slices.Contains(a.targets, b) || slices.Contains(b.targets, a) ||
		slices.ContainsFunc(a.targets, func(m *model) bool { return slices.Contains(b.targets, m) }) {
		return true
	}
	gap := max(a.Sent.Sub(b.Info[0].Expires), b.Sent.Sub(a.Info[0].Expires))
	bothKeyed := a.Incidents != nil && b.Incidents != nil
	if bothKeyed && a.Incidents[0] == b.Incidents[0] && gap <= 48*time.Hour && (a.Sender == b.Sender || strings.HasPrefix(a.Incidents[0], "river")) {
		return true
	}
	tooLate := func(a, b *model) bool { return !a.endedAt.IsZero() && b.Sent.Sub(a.endedAt) > 6*time.Hour }
	if !a.warns() || !b.warns() || gap > 0 || a.Info[0].Event != b.Info[0].Event || tooLate(a, b) || tooLate(b, a) ||
		bothKeyed && a.Sender == b.Sender || a.name != "" && b.name != "" && a.name != b.name {
		return false
	}
	if a.size == 0 || b.size == 0 {
		return a.size == b.size && a.south == b.south
	}
	return a.south < b.south+b.size && b.south < a.south+a.size && a.west < b.west+b.size && b.west < a.west+a.size
}

// naiveGroups compares all pairs.
func (w *world) naiveGroups() (groups [][]*model) {
	for rest := slices.Clone(w.models); len(rest) > 0; {
		group := []*model{rest[0]}
		rest = rest[1:]
		for i := 0; i < len(group); i++ {
			rest = slices.DeleteFunc(rest, func(m *model) bool {
				linked := w.naiveLink(group[i], m)
				if linked {
					group = append(group, m)
				}
				return linked
			})
		}
		groups = append(groups, group)
	}
	return groups
}

func (w *world) replay(t *testing.T) *site {
	s := newSite(t)
	for _, h := range w.happenings {
		if h.alert != nil {
			s.deliver(h.alert, h.lamport, h.digest)
			continue
		}
		_, err := s.Apply(Stamp{Lamport: h.lamport}, h.action)
		require.NoError(t, err)
	}
	return s
}

// view is all that a site shows, less its own positions.
func (w *world) view(s *site, now time.Time) (shown []any) {
	for _, m := range w.models {
		a := s.about(m.Alert, now)
		a.Position = 0
		if shown = append(shown, a); a.ID == a.Incident {
			links, err := s.Links(a.ID)
			require.NoError(s.t, err)
			summary := s.incidentOf(m.Alert, now)
			require.Len(s.t, links, summary.Count-1, "the links hold the incident together")
			shown = append(shown, summary, s.Members(a.ID), links)
		}
	}
	return shown
}

func TestAnyOrderGivesTheNaiveIncidents(t *testing.T) {
	for seed := range uint64(60) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 1))
			w, now := newWorld(t, r), hour(float64(r.IntN(30)))
			w.naiveLifecycle()
			s := w.replay(t)
			for _, group := range w.naiveGroups() {
				var members []alert.ID
				live, worst := false, alert.Unknown
				for _, m := range group {
					members = append(members, alert.Identify(m.Alert))
					if m.warns() && m.endedAt.IsZero() && now.Before(m.Info[0].Expires) {
						live, worst = true, max(worst, alert.SeverityOf(m.Alert))
					}
				}
				got, summary := s.Members(members[0]), s.incidentOf(group[0].Alert, now)
				require.Equal(t, slices.SortedFunc(slices.Values(members), compareIDs), slices.SortedFunc(slices.Values(got), compareIDs))
				require.NotEqual(t, map[bool]State{true: Ended, false: Active}[live], summary.State)
				if live {
					require.Equal(t, worst, summary.Severity)
				}
			}
			want := w.view(s, now)
			for range 2 {
				r.Shuffle(len(w.happenings), func(i, j int) { w.happenings[i], w.happenings[j] = w.happenings[j], w.happenings[i] })
				require.Equal(t, want, w.view(w.replay(t), now))
			}
		})
	}
}
