package sensor

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"alertnet/internal/testing/dbtest"
)

func TestAReplayAgreesWithASiteThatPollsEveryMinute(t *testing.T) {
	t.Parallel()
	const length = 400
	for seed := range uint64(8) {
		b := newBench(t, func(r *Rule) {
			r.RaiseAfter, r.ClearAfter, r.StaleAfter, r.Window = minutes(int(seed%3)), minutes(int(seed%4)), minutes(19)/2, minutes(10)
			r.Levels = append(r.Levels, Level{Rise: number(0.8), Severity: "Minor"})
		})
		random, level, quiet := rand.New(rand.NewPCG(seed, 1)), 3.5, 0
		var rows [][]any
		var live []string
		faults := 0
		for minute := range length {
			level = min(6, max(3, level+random.NormFloat64()/4))
			if quiet--; quiet < 0 {
				rows = append(rows, at(minute, level))
				quiet = []int{0, 2, 30}[max(0, random.IntN(40)-37)]
			}
			before := b.states["weir"].Episode.level()
			faults += strings.Count(b.history(rows[len(rows)-1]), "fault Alert")
			if after := b.states["weir"].Episode.level(); !after.same(before) {
				live = append(live, fmt.Sprint(minute, after.Severity))
			}
		}
		replay := b.plan.replay(start, b.now.Add(-time.Minute), func(time.Time) poll { return b.collect("sensor value time", rows...) })
		var replayed []string
		for _, c := range replay.Changes {
			if !strings.HasPrefix(c.Kind, "fault") {
				replayed = append(replayed, fmt.Sprint(int(c.Time.Sub(start).Minutes()), c.Severity))
			}
		}
		require.NotEmpty(t, live)
		assert.Equal(t, live, replayed, "seed %d", seed)
		assert.Equal(t, faults, replay.Sensors[0].Faults, "seed %d", seed)
	}
}

// documented returns the rule under a heading of the manual.
func documented(t *testing.T, heading string) Rule {
	page, err := os.ReadFile("../../docs/sensors.md")
	require.NoError(t, err)
	_, text, _ := strings.Cut(string(page), heading)
	_, text, _ = strings.Cut(text, "```yaml")
	text, _, _ = strings.Cut(text, "```")
	var file struct{ Sensors []Rule }
	require.NoError(t, yaml.Unmarshal([]byte(text), &file))
	require.Len(t, file.Sensors, 1)
	return file.Sensors[0]
}

func TestTheRainfallRecipeReplaysInPages(t *testing.T) {
	t.Parallel()
	db := dbtest.SQLite(t)
	// Five hours ago, four showers of 9.1 mm began. The logger failed once after them.
	db.Exec(`CREATE TABLE rain (gauge, taken, mm);
		WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 32)
		INSERT INTO rain SELECT 'moor', datetime('now', (-15 * i) || ' minutes'),
			CASE WHEN i BETWEEN 17 AND 20 THEN 9.1 WHEN i = 15 THEN -9999 ELSE 0 END FROM n`)
	rule := documented(t, "### Rainfall totals")
	rule.Database, rule.MaxRows = db.URL, 5
	replays, err := Rehearse(t.Context(), []Rule{rule}, time.Now().Add(-24*time.Hour))
	require.NoError(t, err)
	replay := replays[0]
	require.Empty(t, replay.Error)
	var said []string
	for _, c := range replay.Changes {
		said = append(said, c.Kind+" "+c.Detail)
	}
	assert.Equal(t, []string{"raised 36.4 mm, above 30.0 mm", "fault its value is NULL", "fault-over ", "cleared 18.2 mm"}, said)
	sum := replay.Sensors[0]
	assert.Equal(t, []any{32, 1, "Moderate", 150 * 60.0, "0.0 to 36.4 mm"}, []any{sum.Readings, sum.Episodes, sum.Worst, sum.Raised, sum.Range})
	assert.Contains(t, replay.Warnings[0], "nothing earlier was replayed")
}

func TestTheRecipeForOwnLimitsFindsASilentGauge(t *testing.T) {
	t.Parallel()
	db := dbtest.SQLite(t)
	db.Exec(`CREATE TABLE gauges (gauge, watch, warn, noise, top, lat, lon); CREATE TABLE readings (gauge, level, taken);
		INSERT INTO gauges (gauge, watch) VALUES ('dead', 1), ('new', NULL), ('weir', 1);
		INSERT INTO readings VALUES ('dead', 0, datetime('now', '-9 days')), ('new', 9, datetime('now')), ('weir', 2, datetime('now'))`)
	rule := documented(t, "### Each gauge's own limits")
	rule.Database = db.URL
	blind := rule
	blind.Name, blind.ExpectQuery = "blind", ""
	trials, err := Try(t.Context(), []Rule{rule, blind})
	require.NoError(t, err)
	var states []string
	for _, s := range trials[0].Sensors {
		states = append(states, s.State)
	}
	assert.Equal(t, []string{"silent", "no-limits", "raised"}, states)
	assert.Equal(t, []string{blindSpot}, trials[1].Warnings)
}

func TestAReplayNeedsTimes(t *testing.T) {
	t.Parallel()
	replays, err := Rehearse(t.Context(), []Rule{watching(weirAt(t, 1))}, start)
	require.NoError(t, err)
	assert.Contains(t, replays[0].Error, "no column named time")
}
