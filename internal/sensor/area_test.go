package sensor

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"alertnet/cap"
)

func TestACalmSensorHasTheAreaOfItsRow(t *testing.T) {
	t.Parallel()
	rule := watching(weirAt(t, 1), func(r *Rule) {
		r.Query = "SELECT gauge AS sensor, level AS value, 52 AS lat, -2 AS lon, 3 AS radius_km FROM latest"
	})
	m := newSite().manager(t, rule)
	awaitPoll(t, m)
	area, _ := m.Area(rule.Name, "weir")
	assert.Equal(t, []cap.Circle{{Center: cap.Point{Lat: 52, Lon: -2}, Radius: 3}}, area.Circle)
	_, known := m.Area(rule.Name, "other")
	assert.False(t, known)
}
