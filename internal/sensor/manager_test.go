package sensor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
	"alertnet/internal/setting"
	"alertnet/internal/source"
	"alertnet/internal/testing/dbtest"
)

const patience = time.Minute

// A site is a sink in memory whose writes can be made to fail.
type site struct {
	mu     sync.Mutex
	alerts []*cap.Alert
	state  map[string][]byte
	// refuse fails every write. lie fails the next one after storing it.
	refuse, lie bool
}

func (s *site) Submit(_ context.Context, entry source.Entry) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.refuse {
		return errors.New("disk full")
	}
	for _, document := range entry.Documents {
		s.alerts = append(s.alerts, document.Alert)
	}
	maps.Copy(s.state, entry.State)
	if s.lie {
		s.lie = false
		return errors.New("timed out")
	}
	return nil
}

func (s *site) State(prefix string) (map[string][]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := maps.Clone(s.state)
	maps.DeleteFunc(found, func(key string, value []byte) bool { return value == nil || !strings.HasPrefix(key, prefix) })
	return found, nil
}

func (s *site) Holds(string, string) bool { return false }

func (s *site) fail(refuse, lie bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refuse, s.lie = refuse, lie
}

func (s *site) said() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return summary(s.alerts)
}

func (s *site) await(t *testing.T, want string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) { assert.Equal(c, want, s.said()) }, patience, 5*time.Millisecond)
}

func newSite() *site { return &site{state: map[string][]byte{}} }

func (s *site) manager(t testing.TB, rules ...Rule) *Manager {
	log := logrus.New()
	log.SetOutput(io.Discard)
	m := NewManager("north", s, log)
	t.Cleanup(func() { assert.NoError(t, m.Close()) })
	require.NoError(t, m.Apply(rules))
	return m
}

// awaitPoll returns once the last rule has completed a poll that began after the call.
func awaitPoll(t *testing.T, m *Manager) {
	t.Helper()
	for range 2 {
		now := time.Now()
		require.Eventually(t, func() bool {
			health := m.Health()
			return health[len(health)-1].LastSuccess.After(now)
		}, patience, 5*time.Millisecond)
	}
}

func watching(db *dbtest.Server, edits ...func(*Rule)) Rule {
	r := river(edits...)
	r.Database, r.Every = db.URL, setting.Duration(20*time.Millisecond)
	return r
}

func weirAt(t *testing.T, level float64) *dbtest.Server {
	db := dbtest.SQLite(t)
	db.Exec(fmt.Sprintf("CREATE TABLE latest (gauge, level); INSERT INTO latest VALUES ('weir', %v)", level))
	return db
}

func TestAnEpisodeSurvivesADatabaseRestart(t *testing.T) {
	t.Setenv("GAUGE_PASSWORD", dbtest.Password)
	for name, serve := range map[string]func(testing.TB) *dbtest.Server{"postgres": dbtest.Postgres, "mariadb": dbtest.MariaDB} {
		t.Run(name, func(t *testing.T) {
			db, s := serve(t), newSite()
			db.Exec("CREATE TABLE latest (gauge varchar(9), level decimal(4,2)); INSERT INTO latest VALUES ('weir', 4.5)")
			m := s.manager(t, watching(db, func(r *Rule) { r.Password.Env, r.FaultAfter = "GAUGE_PASSWORD", 1 }))
			s.await(t, "Alert Moderate")

			db.Stop()
			s.await(t, "Alert Moderate, fault Alert Moderate")
			assert.False(t, m.Health()[0].OK)
			assert.Equal(t, "Moderate", m.Sensors()[0].Level)
			assert.NotEmpty(t, m.Sensors()[0].Fault)

			db.Start()
			s.await(t, "Alert Moderate, fault Alert Moderate, fault AllClear")
			db.Exec("UPDATE latest SET level = 1")
			s.await(t, "Alert Moderate, fault Alert Moderate, fault AllClear, AllClear")
		})
	}
}

func TestStateSurvivesACrashAndAReload(t *testing.T) {
	db, s := weirAt(t, 4.5), newSite()
	m := s.manager(t, watching(db))
	s.await(t, "Alert Moderate")
	s.fail(true, false)
	require.ErrorContains(t, m.Close(), "disk full")
	s.fail(false, false)

	m = s.manager(t, watching(db))
	awaitPoll(t, m)
	require.Error(t, m.Apply([]Rule{watching(db), watching(db)}))
	require.NoError(t, m.Apply([]Rule{watching(db, func(r *Rule) { r.Levels[1].Above = number(4.4) })}))
	s.await(t, "Alert Moderate, Update Severe")

	require.NoError(t, m.Apply(nil))
	assert.Empty(t, m.Sensors())
	db.Exec("UPDATE latest SET level = 1")
	require.NoError(t, m.Apply([]Rule{watching(db)}))
	s.await(t, "Alert Moderate, Update Severe, AllClear")
}

func TestAFailedWriteNeitherLosesNorDoublesAnAlert(t *testing.T) {
	db, s := weirAt(t, 4.5), newSite()
	s.fail(true, false)
	m := s.manager(t, watching(db))
	require.Eventually(t, func() bool { return strings.Contains(m.Health()[0].Error, "disk full") }, patience, 5*time.Millisecond)
	s.fail(false, true)
	awaitPoll(t, m)
	assert.Equal(t, "Alert Moderate", s.said())
}

func TestNewerStateIsRefused(t *testing.T) {
	s := newSite()
	s.state["sensor/river/weir"] = []byte(`{"version": 2, "last": 7}`)
	assert.ErrorContains(t, s.manager(t).Apply([]Rule{river()}), "upgrade")
}

func TestASpikeDuringDowntimeIsFoundInPages(t *testing.T) {
	db, s := dbtest.SQLite(t), newSite()
	db.Exec("CREATE TABLE r (sensor, value, time); INSERT INTO r VALUES ('weir', 1, unixepoch() - 3000)")
	rule := watching(db, func(r *Rule) { r.Query, r.MaxRows = "SELECT * FROM r WHERE time >= :since_unix ORDER BY time", 10 })
	m := s.manager(t, rule)
	awaitPoll(t, m)
	require.NoError(t, m.Close())

	db.Exec(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i+1 FROM n WHERE i < 45)
		INSERT INTO r SELECT 'weir', iif(i = 27, 6, 2), unixepoch() - 2900 + 60*i FROM n`)
	m = s.manager(t, rule)
	require.Eventually(t, func() bool { return m.Sensors()[0].Age < 260+patience.Seconds() }, patience, 5*time.Millisecond)
	for range 5 {
		awaitPoll(t, m)
	}
	assert.Equal(t, "Alert Severe, AllClear", s.said())
	history := m.Sensors()[0].History
	assert.Len(t, history, historyLength)
	assert.True(t, slices.ContainsFunc(history, func(p model.Reading) bool { return p.Value == 6 }))
}

func TestASlowRuleDelaysNoOther(t *testing.T) {
	db, s := weirAt(t, 4.5), newSite()
	m := s.manager(t, watching(db, func(r *Rule) {
		r.Name, r.Timeout = "slow", minutes(10)
		r.Query = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i+1 FROM n) SELECT 1 AS sensor, max(i) AS value FROM n"
	}), watching(db))
	s.await(t, "Alert Moderate")
	assert.Equal(t, notPolled, m.Health()[0].Error)
}

func TestShelvingAndForgetting(t *testing.T) {
	db, s := weirAt(t, 1), newSite()
	m := s.manager(t, watching(db))
	awaitPoll(t, m)
	require.ErrorIs(t, m.Shelve("river", "quay", time.Hour, "cleaning", "day-desk"), ErrUnknown)
	require.ErrorIs(t, m.Shelve("river", "weir", time.Hour, " ", "day-desk"), ErrInvalid)
	require.ErrorIs(t, m.Shelve("river", "weir", MaxShelf+1, "cleaning", "day-desk"), ErrInvalid)
	require.NoError(t, m.Shelve("", "weir", time.Hour, "cleaning", "day-desk"))
	require.NoError(t, m.Close())

	db.Exec("UPDATE latest SET level = 6")
	m = s.manager(t, watching(db))
	awaitPoll(t, m)
	status := m.Sensors()[0]
	assert.Equal(t, []any{6.0, Normal, "cleaning", ""}, []any{*status.Value, status.Level, status.Shelved.Reason, s.said()})
	require.NoError(t, m.Unshelve("river", "weir", "day-desk"))
	s.await(t, "Alert Severe")

	db.Exec("UPDATE latest SET gauge = 'quay', level = 1")
	awaitPoll(t, m)
	require.NoError(t, m.Forget("river", "weir", "day-desk"))
	assert.Equal(t, "Alert Severe, Cancel", s.said())
	assert.Len(t, m.Sensors(), 1)
}

func TestTry(t *testing.T) {
	db := weirAt(t, 5.5)
	trials, err := Try(t.Context(), []Rule{
		watching(db, func(r *Rule) { r.RaiseAfter, r.Headline = minutes(5), "{place}" }),
		watching(db, func(r *Rule) { r.Name, r.Query = "unnamed", "SELECT * FROM latest" }),
		watching(db, func(r *Rule) { r.Name, r.Query = "empty", r.Query+" WHERE 0" }),
		watching(db, func(r *Rule) { r.Name, r.Query, r.MaxRows = "long", r.Query+" UNION SELECT 1, 1", 1 }),
	})
	require.NoError(t, err)
	assert.Equal(t, "Alert Severe", summary(trials[0].Alerts))
	assert.Equal(t, []string{"a template names {place}, which the query does not return"}, trials[0].Warnings)
	assert.Contains(t, trials[1].Error, "but returns gauge, level")
	assert.Contains(t, trials[2].Error, "no rows")
	assert.Contains(t, trials[3].Error, "more than max_rows (1)")
}

// BenchmarkPoll10000 covers the query, the judging and the writing of messages.
func BenchmarkPoll10000(b *testing.B) {
	db := dbtest.SQLite(b)
	db.Exec(`CREATE TABLE latest AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i+1 FROM n WHERE i < 10000)
		SELECT 'gauge-' || i AS gauge, i FROM n`)
	for _, changing := range []int{0, 100, 10_000} {
		b.Run(fmt.Sprint("changing=", changing), func(b *testing.B) {
			s := newSite()
			w, err := s.manager(b).newWatcher("river")
			require.NoError(b, err)
			for level := 6; b.Loop(); level = 7 - level {
				w.plan, err = watching(db, func(r *Rule) {
					r.Query = fmt.Sprintf("SELECT gauge AS sensor, iif(i <= %d, %d, 1) AS value FROM latest", changing, level)
				}).plan()
				require.NoError(b, err)
				require.True(b, w.judge(w.plan.poll(b.Context(), time.Now())))
				require.Len(b, s.alerts, changing)
				s.alerts = nil
			}
		})
	}
}
