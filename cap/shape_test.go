package cap

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// wavyRing is an ellipse, bent like a river valley if bend is 1. It never crosses itself.
func wavyRing(points int, bend float64) Polygon {
	ring := make(Polygon, points+1)
	for i := range points {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(points))
		ring[i] = Point{50 + sin + 3*bend*math.Sin(4*cos), 10 + 4*cos}
	}
	ring[points] = ring[0]
	return ring
}

func ringText(ring Polygon) string {
	words := make([]string, len(ring))
	for i, p := range ring {
		words[i] = fmt.Sprintf("%.5f,%.5f", p.Lat, p.Lon)
	}
	return strings.Join(words, " ")
}

func TestPolygons(t *testing.T) {
	triangle := []Polygon{{{14, 121}, {14, 122}, {15, 122}, {14, 121}}}
	pacific := []Polygon{{{0, 179}, {0, -179}, {1, -179}, {2, 179.5}, {1, 179}, {0, 179}}}
	for _, c := range []struct {
		text    string
		want    []Polygon
		warning string
	}{
		{"\t+14,121.0\n1.4e1,122  15.,122 14,121 ", triangle, ""},
		{"0,179 0,-179 1,-179 2,179.5 1,179 0,179", pacific, ""},
		{"0,179 0,181 1,181 2,179.5 1,179 0,179", pacific, "wrapped"},
		{"14,121 14,122 15,122", triangle, "not closed"},
		{"121,14 122,14 122,15 121,14", triangle, "swapped"},
		{"14, 121 14, 122 15, 122 14, 121", triangle, "pairs"},
		{"14 121, 14 122, 15 122, 14 121", triangle, "pairs"},
		{"14,121;14,122;15,122;14,121", triangle, "pairs"},
		{"14,121,0 14,122,0 15,122,0 14,121,0", triangle, "pairs"},
		{"14,0,121,0 14,0,122,0 15,0,122,0 14,0,121,0", triangle, "pairs"},
		{"14,121 NaN,Inf 14,122 15,122 14,121", triangle, "pairs"},
		{"14,121 140,122 14,122 15,122 14,121", triangle, "1 of its 5 points"},
		{"14,1 14,2 145,2 15,2 14,1", []Polygon{{{14, 1}, {14, 2}, {15, 2}, {14, 1}}}, "1 of its 5 points"},
		{"0,0 1,1 0,1 1,0 0,0", []Polygon{{{0, 0}, {1, 1}, {0, 1}, {1, 0}, {0, 0}}}, "crosses itself"},
		{"1,1 2,2 1,1", []Polygon{{{1, 1}, {2, 2}, {1, 1}}}, "fewer than 4"},
		{"unknown", nil, "0 points"},
	} {
		a, problems := readOne(t, complete(t, "14,121 14,122 15,122 14,121", c.text))
		assert.Equal(t, c.want, a.Info[0].Area[0].Polygon, c.text)
		assert.Equal(t, c.warning == "", len(problems) == 0, c.text)
		assert.Contains(t, fmt.Sprint(problems), c.warning)
	}
}

func TestCircles(t *testing.T) {
	at := func(radius float64) []Circle { return []Circle{{Point{14, 121}, radius}} }
	for _, c := range []struct {
		text  string
		want  []Circle
		clean bool
	}{
		{"14,121 0", at(0), true},
		{"14,121\n\t2", at(2), true},
		{"14,121", at(0), false},
		{"14, 121, 2 km", at(2), false},
		{"14,121 -2", at(2), false},
		{"121,14 2", at(2), false},
		{"121,121 2", nil, false},
		{"14,121 2 miles", nil, false},
	} {
		a, problems := readOne(t, complete(t, "14.5,121.5 2.5", c.text))
		assert.Equal(t, c.want, a.Info[0].Area[0].Circle, c.text)
		assert.Equal(t, c.clean, len(problems) == 0, c.text)
	}
}

func TestCrossingAgreesWithComparingEveryPair(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	outcomes := map[bool]int{}
	for range 2000 {
		ring := wavyRing(4+random.IntN(150), float64(random.IntN(2)))
		moved := &ring[1+random.IntN(len(ring)-2)]
		moved.Lat += random.NormFloat64()
		moved.Lon += random.NormFloat64()
		all := run{first: 0, end: len(ring) - 1}
		want := (&crossing{ring: ring}).edgesCross(all, all)
		require.Equal(t, want, crossesItself(ring), ringText(ring))
		outcomes[want]++
	}
	assert.Greater(t, min(outcomes[true], outcomes[false]), 100)
}

func TestCrossingInAHugeRing(t *testing.T) {
	ring := wavyRing(41000, 1)
	assert.False(t, crossesItself(ring))
	ring[40000].Lat += 5
	assert.True(t, crossesItself(ring))
}

func TestScanNumberAgreesWithStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 20000 {
		text := strconv.FormatFloat(random.Float64()*360-180, 'f', random.IntN(20), 64)
		want, err := strconv.ParseFloat(text, 64)
		require.NoError(t, err)
		got, end := scanNumber(text, 0)
		require.True(t, got == want && end == len(text), text)
	}
}
