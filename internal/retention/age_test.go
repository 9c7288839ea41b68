package retention

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

var start = time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)

const year = 365 * 24 * time.Hour

func TestTimeHasComeOnlyWhenTwoClocksSaySo(t *testing.T) {
	for name, c := range map[string]struct{ wall, peers, want time.Duration }{
		"all is well":                {time.Hour, 0, time.Hour},
		"a lone site jumps ahead":    {year, 0, time.Hour + 6*time.Minute},
		"a lone site jumps back":     {-year, 0, -year},
		"only this site jumps ahead": {year, time.Hour, time.Hour},
		"only a peer jumps ahead":    {time.Hour, year, time.Hour},
		"the site was off for long":  {year, year, year},
	} {
		a := readAge(nil, "store", start)
		var peers time.Time
		if c.peers != 0 {
			peers = start.Add(c.peers)
		}
		assert.Equal(t, start.Add(c.want), a.advance(time.Hour, start.Add(c.wall), peers), name)
	}
}

func TestAJumpBackLeavesNoLastingMark(t *testing.T) {
	a := readAge(nil, "store", start)
	a.advance(time.Hour, start.Add(-year), time.Time{})
	assert.Equal(t, start.Add(2*time.Hour), a.advance(time.Hour, start.Add(2*time.Hour), time.Time{}))
}

func TestARecordIsOldOnlyAfterTheSiteHasRunForTheRetention(t *testing.T) {
	a := readAge(nil, "store", start)
	for hour := range uint64(5000) {
		old := a.note(hour+1, 1000*time.Hour)
		if hour < 1000 {
			assert.Zero(t, old)
		} else {
			assert.InDelta(t, hour-1000, old, 2)
			assert.LessOrEqual(t, old, hour-999)
		}
		a.advance(time.Hour, start.Add(time.Duration(hour)*year), time.Time{})
	}
	assert.LessOrEqual(t, len(a.Marks), marksPerPeriod+2)

	stored, _ := json.Marshal(a)
	same, other := readAge(stored, "store", start), readAge(stored, "another", start)
	assert.Positive(t, same.note(5000, 1000*time.Hour))
	assert.Zero(t, other.note(5000, 1000*time.Hour), "its positions mean something else")
}
