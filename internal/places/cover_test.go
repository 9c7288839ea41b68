package places

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert/area"
)

// coast returns a ragged ring that reaches at most radius degrees from its centre.
func coast(random *rand.Rand, centre cap.Point, radius float64, points int) (ring cap.Polygon) {
	reach := 0.7
	for i := range points {
		reach = max(0.2, min(1, reach+(random.Float64()-0.5)/5))
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(points))
		ring = append(ring, cap.Point{Lat: centre.Lat + sin*radius*reach, Lon: centre.Lon + cos*radius*reach})
	}
	return wrapped(append(ring, ring[0]))
}

func alertOver(areas ...cap.Area) *cap.Alert { return &cap.Alert{Info: []cap.Info{{Area: areas}}} }

func TestAreaIsSmallAndCoversThePlace(t *testing.T) {
	t.Parallel()
	for seed := range uint64(24) {
		random := rand.New(rand.NewPCG(seed, 1))
		centre := cap.Point{Lat: random.Float64()*140 - 70, Lon: []float64{8, 179.9, -100}[seed%3]}
		radius := []float64{0.002, 0.3, 2, 0.3}[seed%4]
		parts := []part{{coast(random, centre, radius, 1500)}}
		for range seed / 8 * 12 {
			island := cap.Point{Lat: centre.Lat + radius*(4*random.Float64()-2), Lon: centre.Lon + radius*(4*random.Float64()-2)}
			parts = append(parts, part{coast(random, island, radius/20, 20)})
		}
		p := Place{shape: &shape{parts: parts}}
		a := p.Area()
		require.True(t, fits(a.Polygon), "seed %d", seed)
		require.Greater(t, pointsIn([]part{a.Polygon}), 20, "seed %d: no mere box", seed)
		for _, part := range parts {
			for _, point := range part[0] {
				require.True(t, area.Contains(alertOver(a), point), "seed %d: %v is left out", seed, point)
			}
		}
		require.True(t, area.Contains(alertOver(a), centre))
		require.False(t, area.Contains(alertOver(a), cap.Point{Lat: centre.Lat + 3*radius, Lon: centre.Lon}), "seed %d", seed)
		require.LessOrEqual(t, pointsIn(thinned(parts, 300)), 300+5*len(parts))
	}
}
