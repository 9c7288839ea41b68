package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

// writeOneOfEverything leaves selections and fields both in what a pruning kept and in the events after it.
func (s *site) writeOneOfEverything() (lastToken uint64) {
	s.t.Helper()
	n := network{s}.configure(briefRetention).start()
	first := s.send(named("first"))
	s.take("day-desk", "pump/7")
	s.set("day-desk", "pump/7", "high")
	s.post(http.StatusCreated, "/v1/notes", model.Note{Object: "pump/7", By: "day-desk", Text: "greased"}, nil)
	n.prune()
	s.stop()
	n.configure("retention: 400d").start()

	decide := func(verb, incident string, d model.Decision) {
		d.By = "day-desk"
		s.post(http.StatusOK, "/v1/incidents/"+incident+"/"+verb, d, nil)
	}
	s.send(alert{identifier: "worse", updates: "first", severity: "Extreme"})
	decide("merge", first, model.Decision{With: []string{s.send(named("merged"))}})
	whole := s.send(named("whole"))
	decide("split", whole, model.Decision{Alerts: []string{s.send(alert{identifier: "split-off", updates: "whole"})}})
	decide("close", s.send(named("closed")), model.Decision{Reason: "a false alarm"})
	s.take("day-desk", "incident/"+first)
	s.set("day-desk", "incident/"+first, "rising")
	s.post(http.StatusCreated, "/v1/notes", model.Note{Object: "incident/" + first, By: "night-desk", Text: "sandbags sent"}, nil)

	s.take("day-desk", "pump/8")
	s.set("day-desk", "pump/8", "low")
	handover := claim("day-desk", "pump/8")
	handover.To = "night-desk"
	s.decide(model.Granted, "transfer", handover)
	lastToken = s.take("day-desk", "pump/9").Token
	s.decide(model.Released, "deselect", claim("day-desk", "pump/9"))
	return lastToken
}

// holdings has what users can read at a site, in just the fields that the released program gives.
type holdings struct {
	Alerts     []struct{ ID, Identifier, Origin, State, Incident, Received string }
	Documents  []string
	Incidents  []heldThing
	Objects    []heldThing
	Selections []model.Selection
}

// A heldThing is an incident or an object.
type heldThing struct {
	ID, Object, State, Severity string
	Alerts                      []string
	Owner                       *model.Owner
	Fields                      []model.Field
	Timeline                    []struct{ Kind, Event, By, Text, Value, Result string }
}

func (s *site) holdings() holdings {
	s.t.Helper()
	h := get[holdings](s, "/v1/alerts")
	for _, a := range h.Alerts {
		h.Documents = append(h.Documents, string(get[[]byte](s, "/v1/alerts/"+a.ID+"/cap")))
	}
	for _, incident := range get[model.Incidents](s, "/v1/incidents").Incidents {
		h.Incidents = append(h.Incidents, get[heldThing](s, "/v1/incidents/"+incident.ID))
	}
	for _, object := range []string{"pump%2F7", "pump%2F8", "pump%2F9"} {
		h.Objects = append(h.Objects, get[heldThing](s, "/v1/objects/"+object))
	}
	h.Selections = s.selections()
	return h
}

func TestWhatTheReleasedProgramStoredOpensWhole(t *testing.T) {
	slow(t)
	for name, leave := range map[string]func(*site){
		"a directory after a stop": (*site).stop,
		"a directory after a kill": func(s *site) { kill(s) },
		"a backup": func(s *site) {
			file := filepath.Join(s.t.TempDir(), "backup")
			s.releasedCommand(0, "backup", file)
			kill(s)
			s.dir = filepath.Join(s.t.TempDir(), "restored")
			run(s.t, 0, "restore", "--data", s.dir, file)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := mesh(t, 1).onRelease()
			s := n[0]
			lastToken := s.writeOneOfEverything()
			want := s.holdings()
			require.Len(t, want.Alerts, 6)
			require.Len(t, want.Incidents, 4)
			leave(s)

			s.program = *binary
			n.start()
			require.Equal(t, want, s.holdings())
			s.post(http.StatusOK, "/v1/alerts", named("first").String(), nil)

			// The first start may convert the store, and the second reads what that wrote.
			kill(s)
			assert.Empty(t, s.verify(0).Damage)
			n.start()
			require.Equal(t, want, s.holdings())
			assert.Greater(t, s.take("night-desk", "pump/9").Token, lastToken)
		})
	}
}

func TestTheReleasedProgramRefusesAnUpgradedDirectory(t *testing.T) {
	slow(t)
	// The other site stays old, so the refusal cannot wait for the level to rise.
	n := mesh(t, 2).onRelease().start()
	s := n[0]
	s.sendToAll(named("before"))
	s.upgrade()
	s.stop()

	old := spawnProgram(t, released(t), s.arguments()...)
	await(t, "the released program to end", func() bool {
		require.NotContains(t, old.Stderr.String(), "site is running")
		return !old.Running()
	})
	assert.Equal(t, 1, old.ExitStatus(t))
	assert.Contains(t, old.Stderr.String(), "upgrade")

	s.start()
	n.awaitView()
	n.awaitAlerts("before")
}

func TestTheReleasedProgramDoesNotStartFromANewerBackup(t *testing.T) {
	slow(t)
	s := mesh(t, 1).start()[0]
	backup := filepath.Join(t.TempDir(), "backup")
	s.command(0, "backup", backup)
	s.stop()
	require.NoError(t, os.RemoveAll(s.dir))
	require.Zero(t, spawnProgram(t, released(t), "restore", "--data", s.dir, backup).ExitStatus(t))
	old := spawnProgram(t, released(t), s.arguments()...)
	assert.Equal(t, 1, old.ExitStatus(t))
	assert.Contains(t, old.Stderr.String(), "upgrade alertnode")
}
