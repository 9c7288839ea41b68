package sensor

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnExpectedSensorIsFaultedUntilItIsHeardOrStruckOff(t *testing.T) {
	expecting := func(names ...string) func(*Rule) {
		return func(r *Rule) { r.Query, r.Expect, r.FaultAfter = r.Query+" WHERE taken >= :since", names, minutes(1) }
	}
	b := newBench(t, expecting("weir", "quay", "qauy"))
	assert.Empty(t, b.history(at(0, 1.0)))
	assert.Equal(t, "silent", b.shown("quay").State)
	assert.Equal(t, "fault Alert Moderate, fault Alert Moderate", b.history(at(1, 1.0)))
	assert.Equal(t, "fault AllClear", b.history([]any{"quay", 1.0, b.now}))

	b.reload(expecting("weir", "quay"))
	assert.Equal(t, "Cancel", b.history())
	assert.NotContains(t, b.states, "qauy")
}

func TestASilentGaugeOfTheSecondQuerySpoilsHealth(t *testing.T) {
	t.Parallel()
	db := weirAt(t, 1)
	db.Exec("CREATE TABLE gauges (gauge, lat, lon); INSERT INTO gauges VALUES ('weir', 1, 2), ('quay', 52, -2)")
	s := newSite()
	m := s.manager(t, watching(db, func(r *Rule) { r.ExpectQuery = "SELECT gauge AS sensor, lat, lon FROM gauges" }))
	awaitPoll(t, m)
	assert.Equal(t, "no current reading from 1 of 2 expected sensors: quay", m.Health()[0].Error)
	require.Len(t, m.Sensors(), 2)
	assert.Equal(t, new(52.0), m.Sensors()[0].Lat)

	db.Exec("ALTER TABLE gauges RENAME TO gone; UPDATE latest SET level = 4.5")
	s.await(t, "Alert Moderate")
	awaitPoll(t, m)
	assert.Contains(t, m.Health()[0].Error, "expect_query fails")
	assert.Len(t, m.Sensors(), 2)

	db.Exec("ALTER TABLE gone RENAME TO gauges; INSERT INTO latest VALUES ('quay', 1)")
	awaitPoll(t, m)
	assert.True(t, m.Health()[0].OK)
}
