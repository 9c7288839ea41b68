package sensor

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/sensor/intake"
	"alertnet/internal/setting"
)

func awaitFault(t *testing.T, m *Manager, cause string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		require.NotEmpty(c, m.Sensors())
		assert.Contains(c, m.Sensors()[0].Fault, cause)
	}, patience, 5*time.Millisecond)
}

func TestAQueuedReadingWarnsButIsNotFreshAndClearsNothing(t *testing.T) {
	t.Parallel()
	s := newSite()
	m := s.manager(t, from(Origin{Source: "push"}, hourly))
	rule := receiver{(*m.running.Load())[0].watcher}
	queued := func(values ...string) {
		var batch intake.Batch
		for _, value := range values {
			batch.Rows = append(batch.Rows, intake.Row{intake.Sensor: "weir", intake.Value: value, intake.Doubt: "it waited"})
		}
		require.NoError(t, rule.Receive(batch))
		rule.tick()
	}
	queued("1")
	assert.Equal(t, "it waited", m.Sensors()[0].Fault, "nothing bounds its age")
	mustPush(t, m, `{"sensor":"weir","value":1,"time":%q}`, minutesAgo(30))
	queued("2")
	assert.Empty(t, m.Sensors()[0].Fault, "a short absence pages nobody")
	assert.GreaterOrEqual(t, m.Sensors()[0].Age, 1800.0)
	queued("6", "1")
	assert.Equal(t, "Alert Severe", s.said())
	assert.Equal(t, "its level is kept, because it waited", m.Sensors()[0].Fault)
	mustPush(t, m, `{"sensor":"weir","value":1}`)
	assert.Equal(t, "Alert Severe, AllClear", s.said())
	assert.Empty(t, m.Sensors()[0].Fault)
}

func TestALineThatRestsHalfWrittenClearsNothing(t *testing.T) {
	t.Parallel()
	dir, s := t.TempDir(), newSite()
	text := "time,value\n" + minutesAgo(9) + ",4.9\n"
	write := func(more string) {
		text += more
		require.NoError(t, os.WriteFile(filepath.Join(dir, ".draft"), []byte(text), 0o600))
		require.NoError(t, os.Rename(filepath.Join(dir, ".draft"), filepath.Join(dir, "weir.csv")))
	}
	write("")
	rule := from(Origin{Folder: dir, Settle: setting.Duration(time.Nanosecond)})
	m := s.manager(t, rule)
	s.await(t, "Alert Moderate")
	write(minutesAgo(8) + ",3")
	awaitFault(t, m, "no line end")
	assert.Equal(t, new(4.9), m.Sensors()[0].Value)

	require.NoError(t, m.Close())
	m = s.manager(t, rule)
	awaitFault(t, m, "its level is kept")
	awaitPoll(t, m)
	assert.Equal(t, "Alert Moderate", s.said())
	write(".1\n")
	s.await(t, "Alert Moderate, AllClear")
	write(minutesAgo(7) + ",6")
	s.await(t, "Alert Moderate, AllClear, Alert Severe")

	rule.CSV.LastLine = "whole"
	require.NoError(t, m.Apply([]Rule{rule}))
	write("\n" + minutesAgo(6) + ",1")
	s.await(t, "Alert Moderate, AllClear, Alert Severe, AllClear")
}

func TestHealthSaysThatARuleCannotFindSilentGauges(t *testing.T) {
	t.Parallel()
	rule := watching(weirAt(t, 1), func(r *Rule) { r.Query += " WHERE 1 OR :since" })
	m := newSite().manager(t, rule)
	assert.Equal(t, blindSpot, m.Health()[0].Caution)
	rule.Expect = []string{"weir"}
	require.NoError(t, m.Apply([]Rule{rule}))
	assert.Empty(t, m.Health()[0].Caution)
}
