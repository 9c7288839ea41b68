package places

import (
	"math"

	"alertnet/cap"
	"alertnet/internal/alert/area"
)

// thinned drops the points that matter least until about limit are left. An island too small for that stays as its box.
func thinned(parts []part, limit int) []part {
	const finestDegrees, coarsestDegrees = 1e-5, 0.1
	thin := parts
	for tolerance := finestDegrees; pointsIn(thin) > limit+5*len(thin) && tolerance < coarsestDegrees; tolerance *= 2 {
		finer := thin
		thin = nil
		for _, p := range finer {
			var kept part
			for i, ring := range p {
				ring = area.Unwrap(ring)
				if fewer := simplified(ring, tolerance); len(fewer) >= 4 {
					kept = append(kept, wrapped(fewer))
				} else if i == 0 {
					kept = append(kept, wrapped(boxOf(ring).ring()))
				}
			}
			thin = append(thin, kept)
		}
	}
	return thin
}

func pointsIn(parts []part) (points int) {
	for _, p := range parts {
		for _, ring := range p {
			points += len(ring)
		}
	}
	return points
}

// simplified is Douglas and Peucker's: no point of the line is farther than tolerance from the result.
func simplified(line cap.Polygon, tolerance float64) cap.Polygon {
	kept := cap.Polygon{line[0]}
	for from, ends := 0, []int{len(line) - 1}; len(ends) > 0; {
		to := ends[len(ends)-1]
		farthest, worst := 0, tolerance*tolerance
		for i := from + 1; i < to; i++ {
			if d := squaredDistance(line[i], line[from], line[to]); d > worst {
				farthest, worst = i, d
			}
		}
		if farthest > 0 {
			ends = append(ends, farthest)
		} else {
			kept, from, ends = append(kept, line[to]), to, ends[:len(ends)-1]
		}
	}
	return kept
}

func squaredDistance(p, a, b cap.Point) float64 {
	dx, dy, x, y := b.Lon-a.Lon, b.Lat-a.Lat, p.Lon-a.Lon, p.Lat-a.Lat
	if length := dx*dx + dy*dy; length > 0 {
		along := min(1, max(0, (x*dx+y*dy)/length))
		x, y = x-along*dx, y-along*dy
	}
	return x*x + y*y
}

// wrapped brings a ring of the caller's own back into range.
func wrapped(ring cap.Polygon) cap.Polygon {
	for i, p := range ring {
		ring[i] = cap.Point{Lat: max(-90, min(90, p.Lat)), Lon: math.Remainder(p.Lon, 360)}
	}
	return ring
}

type box struct{ west, south, east, north float64 }

func boxOf(rings ...cap.Polygon) box {
	b := box{math.Inf(1), math.Inf(1), math.Inf(-1), math.Inf(-1)}
	for _, ring := range rings {
		for _, p := range ring {
			b = box{min(b.west, p.Lon), min(b.south, p.Lat), max(b.east, p.Lon), max(b.north, p.Lat)}
		}
	}
	return b
}

func (b box) ring() cap.Polygon {
	return cap.Polygon{{Lat: b.south, Lon: b.west}, {Lat: b.south, Lon: b.east}, {Lat: b.north, Lon: b.east}, {Lat: b.north, Lon: b.west}, {Lat: b.south, Lon: b.west}}
}
