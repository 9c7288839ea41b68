package alertnode_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/cap"
	"alertnet/internal/model"
)

// A night is what two sites have been through, and the paths that show it.
type night struct {
	a, b  *station
	paths []string
	mu    sync.Mutex
	pages []string
}

// work does one of everything that the board keeps, around a latitude.
func (n *night) work(name string, lat float64) {
	a, b := n.a, n.b
	twice := warning(name+"-twice", lat)
	b.cut()
	left, right := a.send(twice), a.send(warning(name+"-right", lat+1))
	b.send(twice)
	b.heal()
	settle(a, b)
	joined, closed := a.send(warning(name+"-joined", lat)), a.send(warning(name+"-closed", lat+2))
	a.send(warning(name+"-over", lat+3, lapsed))
	a.note("incident/"+left, "before the split")
	a.note("alert/"+joined, "about one alert")
	a.note("pump/"+name, "checked")
	n.paths = append(n.paths, "/v1/objects/pump/"+name, "/v1/objects/alert/"+joined, "/v1/alerts/"+left)
	a.claim(http.StatusOK, "select", "day", "pump/"+name)
	a.claim(http.StatusOK, "select", "day", "incident/"+left)
	a.claim(http.StatusConflict, "select", "night", "incident/"+left)
	post[model.Written](a, http.StatusCreated, "/v1/fields", model.Field{Object: "incident/" + left, By: "day", Name: "crew", Value: "two boats"})
	for _, decision := range []struct {
		path string
		model.Decision
	}{{left + "/split", model.Decision{Alerts: []string{joined}}}, {left + "/merge", model.Decision{With: []string{right}}}, {closed + "/close", model.Decision{Reason: "drained"}}} {
		decision.By = "day"
		a.call(a.t, http.StatusOK, http.MethodPost, "/v1/incidents/"+decision.path, decision.Decision)
	}
	a.claim(http.StatusOK, "select", "night", "incident/"+joined)
	a.claim(http.StatusOK, "deselect", "night", "incident/"+joined)
	n.paths = append(n.paths, "/v1/incidents/"+left, "/v1/incidents/"+right, "/v1/incidents/"+joined)
	settle(a, b)
}

// answers asks everything, but for what a start itself adds and when the site ran a strong operation.
func (n *night) answers(s *station, cut string) map[string]any {
	answers := map[string]any{"snapshot": string(s.bytes("/v1/snapshot?cut=" + cut))}
	for _, path := range append(n.paths, "/v1/alerts", "/v1/incidents", "/v1/incidents?state=active&order=worst", "/v1/selections", "/v1/journal?limit=1000") {
		answers[path] = steady(get[any](s, path))
	}
	return answers
}

func steady(value any) any {
	switch value := value.(type) {
	case map[string]any:
		if value["order"] != nil {
			delete(value, "received")
		}
		for key := range value {
			value[key] = steady(value[key])
		}
	case []any:
		value = slices.DeleteFunc(value, func(item any) bool {
			entry, _ := item.(map[string]any)
			return entry["kind"] == "start" || entry["kind"] == "contact"
		})
		for i := range value {
			value[i] = steady(value[i])
		}
		return value
	}
	return value
}

// image copies a site's directory for a site that reaches nobody. A running one may remove a file meanwhile.
func image(t *testing.T, of *station) *station {
	s := plan(t, of.cfg.ID)
	eventually(t, func(t require.TestingT) {
		require.NoError(t, os.RemoveAll(s.cfg.DataDir))
		require.NoError(t, os.CopyFS(s.cfg.DataDir, os.DirFS(of.cfg.DataDir)))
	})
	return s
}

func (s *station) inCheckpoint(pattern string, change func(path string) error) *station {
	paths, _ := filepath.Glob(filepath.Join(s.cfg.DataDir, "checkpoint-*", pattern))
	require.NotEmpty(s.t, paths)
	for _, path := range paths {
		require.NoError(s.t, change(path))
	}
	return s
}

func garble(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	data[len(data)/3] ^= 0xff
	return os.WriteFile(path, data, 0o600)
}

func TestAStartFromACheckpointAnswersAsAFullReplayDoes(t *testing.T) {
	t.Parallel()
	n := &night{a: plan(t, "a"), b: plan(t, "b")}
	a, b := n.a, n.b
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		n.mu.Lock()
		defer n.mu.Unlock()
		n.pages = append(n.pages, string(body))
	}))
	t.Cleanup(receiver.Close)
	notify := fmt.Sprintf("notify: [{name: duty, webhook: %q}]\n", receiver.URL)
	b.dials(a)
	a.cfg.Peers["b"] = ""
	settle(a.configured(notify).start(), b.start())
	paged := func(identifier string) {
		id := a.send(warning(identifier, 60+float64(len(n.paths))/3))
		n.paths = append(n.paths, "/v1/incidents/"+id)
		eventually(t, func(t require.TestingT) {
			require.Contains(t, kinds(fetch[model.IncidentDetail](t, a, "/v1/incidents/"+id).Timeline), model.KindNotification)
		})
	}

	n.work("pruned", 10)
	require.NoError(t, a.configured(notify+"retention: 1s").Reload())
	eventually(t, func(t require.TestingT) {
		require.NotContains(t, kinds(fetch[model.Journal](t, a, "/v1/journal?limit=1000").Entries), "deselect")
	})
	require.NoError(t, a.configured(notify).Reload())
	n.work("saved", 20)
	paged("early")
	a.stop()
	settle(a.start(), b)
	n.work("tail", 30)
	paged("late")
	n.mu.Lock()
	require.Len(t, slices.DeleteFunc(slices.Clone(n.pages), func(page string) bool { return !strings.Contains(page, "Flood early") }), 1)
	n.mu.Unlock()
	var first struct{ Cut string }
	require.NoError(t, json.NewDecoder(strings.NewReader(string(a.bytes("/v1/snapshot")))).Decode(&first))

	crashed := image(t, a)
	a.stop()
	b.stop()
	replayed := image(t, crashed).inCheckpoint("", os.RemoveAll).start()
	require.Equal(t, n.answers(replayed, first.Cut), n.answers(crashed.start(), first.Cut), "after a crash")

	stopped := image(t, a).start()
	want := n.answers(image(t, a).inCheckpoint("", os.RemoveAll).start(), first.Cut)
	require.Equal(t, want, n.answers(stopped, first.Cut), "after a stop")
	damaged := image(t, a).inCheckpoint("*.sst", garble).start()
	eventually(t, func(t require.TestingT) {
		for _, path := range n.paths {
			damaged.call(t, http.StatusOK, http.MethodGet, path, nil)
		}
	})
	require.Equal(t, want, n.answers(damaged, first.Cut), "after damage")
}

func TestALateCancelAndAnOldLinkFindWhatIsOnlyInTheCheckpoint(t *testing.T) {
	t.Parallel()
	s := alone(t)
	first, ended := warning("first", 10), s.send(warning("ended", 20, lapsed))
	id, update := s.send(first), s.send(warning("update", 10, following("Update", "first")))
	s.stop()
	s.start().send(warning("cancel", 10, following("Cancel", "update")))
	require.Empty(t, get[model.Incidents](s, "/v1/incidents?state=active").Incidents)
	in := get[model.IncidentDetail](s, "/v1/incidents/"+update)
	require.Equal(t, []any{id, "ended", 3}, []any{in.ID, in.State, len(in.Messages)})
	require.Equal(t, "ended", get[model.IncidentDetail](s, "/v1/incidents/"+ended).State)
	require.Equal(t, []string{"update"}, s.identifiers(t, "state=cancelled"))
	s.call(t, http.StatusOK, http.MethodPost, "/v1/alerts", first)
}

// The second pruning leaves the base where it is, since nothing has been stored in between.
func TestACheckpointFromBeforeAnyPruningIsNotUsed(t *testing.T) {
	t.Parallel()
	s := plan(t, "north").configured("").start()
	kept := s.send(warning("kept", 10, func(a *cap.Alert) { a.Info[0].Expires = a.Sent.Add(3 * time.Second) }))
	prune := func(id string) {
		require.NoError(t, s.configured("retention: 1s").Reload())
		eventually(t, func(t require.TestingT) { s.call(t, http.StatusNotFound, http.MethodGet, "/v1/alerts/"+id, nil) })
	}
	prune(s.send(warning("over", 20, lapsed)))
	// A snapshot waits for the pruning to end.
	s.bytes("/v1/snapshot")
	before := image(t, s)
	prune(kept)
	s.stop()
	s.inCheckpoint("", func(path string) error {
		return errors.Join(os.RemoveAll(path), os.CopyFS(path, os.DirFS(filepath.Join(before.cfg.DataDir, filepath.Base(path)))))
	})
	s.configured("").start()
	require.Zero(t, get[model.Status](s, "/v1/status").Alerts)
	require.Empty(t, get[model.Incidents](s, "/v1/incidents").Incidents)
}

func TestAStartThatIsStoppedGoesOnAtTheNext(t *testing.T) {
	t.Parallel()
	s := alone(t)
	var many []byte
	for i := range 1100 {
		many = append(many, warning(fmt.Sprint(i), float64(i)/20)...)
	}
	ids, err := s.Inject(t.Context(), many)
	require.NoError(t, err)
	s.stop()
	s.inCheckpoint("", os.RemoveAll)
	stopped, stop := context.WithCancel(t.Context())
	stop()
	_, err = alertnode.StartContext(stopped, s.cfg)
	require.ErrorIs(t, err, context.Canceled)
	require.Equal(t, len(ids), get[model.Status](s.start(), "/v1/status").Alerts)
	require.Equal(t, "active", get[model.IncidentDetail](s, "/v1/incidents/"+ids[0]).State)
	require.Equal(t, len(ids), bytes.Count(s.bytes("/v1/snapshot"), []byte(`{"alert":`)))
}
