package sensor

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/alert"
	"alertnet/internal/incident"
)

// incidents counts what the real correlator makes of the sites' messages.
func incidents(t *testing.T, sites ...*bench) int {
	index := incident.NewIndex(incident.Loader{})
	var ids []alert.ID
	for _, b := range sites {
		require.NotEmpty(t, b.sent)
		for _, a := range b.sent {
			position := uint64(len(ids) + 1)
			id, _, err := index.Add(position, incident.Stamp{Lamport: position}, incident.NewDigest(a, nil))
			require.NoError(t, err)
			ids = append(ids, id)
		}
	}
	index.Build()
	distinct := map[alert.ID]bool{}
	for _, id := range ids {
		lead, _ := index.Resolve(id)
		distinct[lead] = true
	}
	return len(distinct)
}

func TestTwoSitesMakeOneIncidentOfEachFlood(t *testing.T) {
	const day = 24 * time.Hour
	for name, place := range map[string]func(*Rule){
		"no location": func(*Rule) {},
		"located":     func(r *Rule) { r.Lat, r.Lon = new(52.7), new(-2.8) },
	} {
		twoSites := func(t *testing.T) (north, south *bench) {
			north, south = newBench(t, place), newBench(t, place)
			south.site = "south"
			return north, south
		}
		t.Run(name+"/polls either side of the hour, and again next month", func(t *testing.T) {
			north, south := twoSites(t)
			for month := range 2 {
				north.now = start.AddDate(0, month, 0).Add(-time.Second)
				south.now = north.now.Add(2 * time.Second)
				north.values(4.5, 5.5, 1.0)
				south.values(4.5, 1.0)
				assert.Equal(t, month+1, incidents(t, north, south))
			}
		})
		t.Run(name+"/one starts hours late", func(t *testing.T) {
			north, south := twoSites(t)
			north.values(slices.Repeat([]any{4.5}, 299)...)
			south.now = north.now
			south.values(4.5)
			assert.Equal(t, 1, incidents(t, north, south))
		})
		t.Run(name+"/one is down from one flood to the next", func(t *testing.T) {
			north, south := twoSites(t)
			north.values(4.5, 1.0)
			south.values(4.5)
			north.now, south.now = start.Add(30*day), start.Add(30*day)
			north.values(4.5)
			south.values(4.5)
			assert.Equal(t, 2, incidents(t, north, south))
		})
		t.Run(name+"/one catches up on three floods", func(t *testing.T) {
			north, south := twoSites(t)
			rows := [][]any{at(0, 1.0)}
			south.history(rows...)
			for i, value := range []float64{4.5, 1, 4.5, 1, 4.5, 4.6} {
				north.now = start.Add(time.Duration(1+i/2)*7*day + time.Duration(i%2)*90*time.Minute)
				rows = append(rows, []any{"weir", value, north.now})
				north.history(rows...)
			}
			south.now = north.now
			south.history(rows...)
			assert.Equal(t, 3, incidents(t, north, south))
			assert.Equal(t, north.last().Info[0].Area, south.last().Info[0].Area)
		})
		t.Run(name+"/a fault is an incident of its own", func(t *testing.T) {
			north, south := twoSites(t)
			north.values(4.5, nil, nil, nil, nil, nil, nil)
			south.values(4.5, nil, nil, nil, nil, nil, nil)
			assert.Equal(t, 2, incidents(t, north, south))
		})
	}
}
