package feed

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/incident"
	"alertnet/internal/source"
	"alertnet/internal/testing/sinktest"
)

func post(m *Manager, body string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	m.ServePrometheus(context.Background(), w, []byte(body))
	return w
}

// report posts the pump alert. A zero start is left out, and the lease may be negative.
func report(t *testing.T, m *Manager, start time.Time, lease time.Duration) {
	t.Helper()
	w := post(m, fmt.Sprintf(`[{"labels":{"alertname":"PumpDown","severity":"critical","empty":"","cap_circle":"50,8 1"},
		"annotations":{"summary":"Pump 7 <down>\u0000"},"startsAt":%q,"endsAt":%q}]`, start.Format(time.RFC3339Nano), time.Now().Add(lease).Format(time.RFC3339Nano)))
	require.Equal(t, http.StatusOK, w.Code, w.Body.String())
}

// story tells each message's kind, and checks that it is valid CAP and follows the one before.
func story(t *testing.T, sink *sinktest.Sink) string {
	var kinds []string
	var previous *cap.Alert
	for _, d := range sink.Documents() {
		_, err := cap.Read(d.Bytes, cap.Options{Strict: true})
		require.NoError(t, err)
		kind := d.Alert.MsgType
		if alert.IsAllClear(d.Alert) {
			kind = "AllClear"
		}
		if kind != "Alert" {
			assert.Equal(t, previous.Identifier, d.Alert.References[len(d.Alert.References)-1].Identifier)
		}
		kinds, previous = append(kinds, kind), d.Alert
	}
	return strings.Join(kinds, " ")
}

func TestPrometheusEpisode(t *testing.T) {
	for name, startsAt := range map[string]func() time.Time{"with a start": time.Now, "without": func() time.Time { return time.Time{} }} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				sink := &sinktest.Sink{}
				m := testManager(t, sink, Sources{})
				assert.Empty(t, m.Health())
				start := startsAt()
				for range 3 {
					report(t, m, start, 4*time.Minute)
					time.Sleep(3 * time.Minute)
				}
				require.Equal(t, "Alert", story(t, sink))
				first := sink.Documents()[0].Alert
				assert.Equal(t, []string{"PumpDown", "Severe", "Pump 7 <down>"}, []string{first.Info[0].Event, first.Info[0].Severity, first.Info[0].Headline})
				assert.Len(t, first.Info[0].Area[0].Circle, 1)
				assert.False(t, IsPublic(first))

				report(t, m, start, 0)
				report(t, m, start, 0)
				require.Equal(t, "Alert AllClear", story(t, sink))
				time.Sleep(time.Second)
				report(t, m, startsAt(), time.Minute)
				if !start.IsZero() {
					report(t, m, start, -time.Second)
				}
				require.Equal(t, "Alert AllClear Alert", story(t, sink), "an old resolution does not end a new episode")
				assert.Equal(t, []string{"active", "ended"}, incidents(t, sink.Documents()))

				time.Sleep(2 * time.Minute)
				assert.Equal(t, "Alert AllClear Alert AllClear", story(t, sink))
				assert.EqualValues(t, 4, m.Health()[0].Alerts)
				kept, _ := sink.State("")
				assert.Empty(t, kept)
			})
		})
	}
}

func TestPrometheusSurvivesARestartAndIsRenewed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sink, start := &sinktest.Sink{}, time.Now()
		m := testManager(t, sink, Sources{})
		report(t, m, start, 4*time.Minute)
		m.Close()
		time.Sleep(time.Hour)
		m = testManager(t, sink, Sources{})
		time.Sleep(time.Minute)
		report(t, m, start, 4*time.Minute)
		require.Equal(t, "Alert", story(t, sink), "being down is not an all-clear")

		m.Close()
		time.Sleep(renewEvery)
		m = testManager(t, sink, Sources{})
		report(t, m, start, 4*time.Minute)
		time.Sleep(5 * time.Minute)
		assert.Equal(t, "Alert Update AllClear", story(t, sink))
	})
}

func TestSitesThatHearTheSameWriteTheSame(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, start := &sinktest.Sink{}, &sinktest.Sink{}, time.Now()
		atA, atB := testManager(t, a, Sources{}), testManager(t, b, Sources{})
		report(t, atA, start, 4*time.Minute)
		time.Sleep(time.Minute)
		report(t, atB, start, 4*time.Minute)
		report(t, atA, start, 0)
		report(t, atB, start, 0)
		require.NoError(t, a.Submit(t.Context(), source.Entry{Documents: b.Documents()}))
		assert.Equal(t, "Alert AllClear", story(t, a))
	})
}

// incidents gives the state of each incident that the alerts make, sorted.
func incidents(t *testing.T, held []cap.Document) (states []string) {
	index, seen := incident.NewIndex(incident.Loader{}), map[alert.ID]bool{}
	for i, d := range held {
		_, _, err := index.Add(uint64(i+1), incident.Stamp{Lamport: uint64(i + 1)}, incident.NewDigest(d.Alert, nil))
		require.NoError(t, err)
	}
	index.Build()
	for _, d := range held {
		if id, _ := index.Resolve(alert.Identify(d.Alert)); !seen[id] {
			state, _, _ := index.Standing(id, time.Now())
			states, seen[id] = append(states, string(state)), true
		}
	}
	slices.Sort(states)
	return states
}

func TestStartsThatDifferALittleMakeOneIncident(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var held []cap.Document
		for _, pause := range []time.Duration{59 * time.Second, 2 * time.Second} {
			time.Sleep(pause)
			sink := &sinktest.Sink{}
			report(t, testManager(t, sink, Sources{}), time.Time{}, time.Hour)
			held = append(held, sink.Documents()...)
		}
		assert.Equal(t, []string{"active"}, incidents(t, held))
	})
}

func TestAnAllClearFromASiteThatLostTouchIsUndone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared, start := &sinktest.Sink{}, time.Now()
		a, b := testManager(t, shared, Sources{}), testManager(t, shared, Sources{})
		report(t, b, start, 90*time.Second)
		for range 5 {
			report(t, a, start, 90*time.Second)
			time.Sleep(time.Minute)
		}
		require.Equal(t, "Alert AllClear Alert", story(t, shared))
		assert.Equal(t, []string{"active"}, incidents(t, shared.Documents()))
		report(t, b, start, 0)
		assert.Equal(t, []string{"ended"}, incidents(t, shared.Documents()))
		report(t, a, start, time.Minute)
		time.Sleep(2 * time.Minute)
		assert.Equal(t, "Alert AllClear Alert AllClear", story(t, shared), "any site can end it, and a late repeat does not revive it")
	})
}

func TestPrometheusRefusals(t *testing.T) {
	sink := &sinktest.Sink{}
	m := testManager(t, sink, Sources{Prometheus: PrometheusConfig{Severities: map[string]string{"P1": "extreme"}}})
	const good = `{"labels":{"severity":"p1"},"startsAt":"","endsAt":""}`
	sink.Fail(errors.New("disk full"))
	assert.Equal(t, http.StatusServiceUnavailable, post(m, "["+good+"]").Code)
	assert.False(t, m.Health()[0].OK)
	sink.Fail(nil)
	for body, want := range map[string]string{
		good: "JSON array", `[{"labels":{"a":""}},` + good + `]`: "alert 1: it needs at least one label", `[{"labels":{"a":1}}]`: "alert 1",
		`[{"labels":{"a":"b"},"startsAt":"2026-01-02T00:00:00Z","endsAt":"2026-01-01T00:00:00Z"}]`: "endsAt is before startsAt",
	} {
		w := post(m, body)
		assert.Equal(t, http.StatusBadRequest, w.Code)
		assert.Contains(t, w.Body.String(), want)
	}
	require.Equal(t, "Alert", story(t, sink), "the valid alert of a batch is kept")
	assert.Equal(t, "Extreme", sink.Documents()[0].Alert.Info[0].Severity)
}
