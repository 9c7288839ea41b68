package notify

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
)

const (
	// maxPlaces bounds the places kept apart in one block. The rest count as one, and any change to them is news.
	maxPlaces = 512
	// An outline is measured in thousandths of a degree, about 100 m.
	unitsPerDegree = 1000
	unitsPerKm     = unitsPerDegree / 111.2
	// A shape that is redrawn within a fiftieth of its width, or a twentieth of its size, has not spread.
	widthSlack, sizeSlack = 50, 20
)

// A place is somewhere that a hazard is warned of: a code, a name or a shape.
type place struct {
	Hazard  string  `json:"h,omitempty"`
	Code    string  `json:"c,omitempty"`
	Outline outline `json:"o,omitzero"`
}

// An outline stands for a shape in records and in the store, which a polygon would swell: its least and
// greatest reach along four axes, then its size. The size shows a hollow being filled in.
type outline [9]int64

var axes = [4][2]float64{{1, 0}, {0, 1}, {1, 1}, {1, -1}}

func outlineOf(ring []cap.Point) (o outline) {
	for i, axis := range axes {
		least, most := math.Inf(1), math.Inf(-1)
		for _, p := range ring {
			reach := (axis[0]*p.Lat + axis[1]*p.Lon) * unitsPerDegree
			least, most = min(least, reach), max(most, reach)
		}
		o[2*i], o[2*i+1] = int64(math.Round(least)), int64(math.Round(most))
	}
	var twice float64
	for i, p := range ring {
		q := ring[(i+1)%len(ring)]
		twice += p.Lon*q.Lat - q.Lon*p.Lat
	}
	o[8] = 1 + int64(math.Abs(twice)/2*unitsPerDegree*unitsPerDegree)
	return o
}

func ringAround(c cap.Circle) []cap.Point {
	ring := make([]cap.Point, 32)
	north := c.Radius * unitsPerKm / unitsPerDegree
	east := north / max(0.01, math.Cos(c.Center.Lat*math.Pi/180))
	for i := range ring {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(ring)))
		ring[i] = cap.Point{Lat: c.Center.Lat + north*sin, Lon: c.Center.Lon + east*cos}
	}
	return ring
}

// holds reports whether other is a shape that lies within this one.
func (p place) holds(other place) bool {
	if p.Hazard != other.Hazard || p.Outline[8] == 0 || other.Outline[8] == 0 {
		return false
	}
	o, inner := p.Outline, other.Outline
	for i := 0; i < 8; i += 2 {
		if slack := 1 + (o[i+1]-o[i])/widthSlack; inner[i] < o[i]-slack || inner[i+1] > o[i+1]+slack {
			return false
		}
	}
	return inner[8] <= o[8]+o[8]/sizeSlack
}

func isHole(code cap.Pair) bool { return strings.EqualFold(code.ValueName, "EXCLUDE_POLYGON") }

// placesIn lists the places of an area that concern a receiver. touches says whether an area meets the receiver's own.
func placesIn(a cap.Area, hazard string, touches func(cap.Area) bool) []place {
	if !touches(a) {
		return nil
	}
	holes := slices.DeleteFunc(slices.Clone(a.Geocode), func(code cap.Pair) bool { return !isHole(code) })
	var found []place
	for _, polygon := range a.Polygon {
		if len(polygon) > 0 && touches(cap.Area{Polygon: []cap.Polygon{polygon}, Geocode: holes}) {
			found = append(found, place{Hazard: hazard, Outline: outlineOf(area.Unwrap(polygon))})
		}
	}
	for _, circle := range a.Circle {
		if touches(cap.Area{Circle: []cap.Circle{circle}, Geocode: holes}) {
			found = append(found, place{Hazard: hazard, Outline: outlineOf(ringAround(circle))})
		}
	}
	for _, code := range a.Geocode {
		// Some agencies put a list of codes in one value.
		for value := range strings.FieldsSeq(code.Value) {
			if !isHole(code) && touches(cap.Area{Geocode: []cap.Pair{{ValueName: code.ValueName, Value: value}}}) {
				found = append(found, place{Hazard: hazard, Code: shortName(code.ValueName + "=" + value)})
			}
		}
	}
	if len(found) == 0 {
		found = append(found, place{Hazard: hazard, Code: shortName(a.AreaDesc)})
	}
	return found
}

func shortName(text string) string {
	if text = strings.ToLower(oneLine(text)); len(text) <= 32 {
		return text
	}
	return digest(text)
}

func digest(value any) string {
	sum := sha256.Sum256(fmt.Append(nil, value))
	return fmt.Sprintf("%x", sum[:12])
}

// A coverage is how bad one warning is at each of its places.
type coverage map[place]alert.Severity

// at gives the worst that is known of a place.
func (c coverage) at(p place, enough alert.Severity) (worst alert.Severity, known bool) {
	if worst, known = c[p]; known && worst >= enough || p.Outline[8] == 0 {
		return worst, known
	}
	for outer, severity := range c {
		if outer.holds(p) {
			worst, known = max(worst, severity), true
		}
	}
	return worst, known
}

func (c coverage) has(p place, severity alert.Severity) bool {
	worst, known := c.at(p, severity)
	return known && worst >= severity
}

func (c coverage) add(other coverage) {
	for p, severity := range other {
		c[p] = max(c[p], severity)
	}
}

// within returns as much of c as still holds.
func (c coverage) within(live coverage) coverage {
	kept := coverage{}
	for p, severity := range live {
		was, known := c.at(p, severity)
		if !known {
			continue
		}
		if _, same := c[p]; !same {
			// Keeping the shape as it was told stops one from creeping, a little at each Update, for ever.
			for told := range c {
				if told.holds(p) && p.holds(told) {
					p = told
					break
				}
			}
		}
		kept[p] = max(kept[p], min(was, severity))
	}
	return kept
}

// MarshalJSON lists the places under each severity.
func (c coverage) MarshalJSON() ([]byte, error) {
	lists := map[alert.Severity][]place{}
	for p, severity := range c {
		lists[severity] = append(lists[severity], p)
	}
	return json.Marshal(lists)
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (c *coverage) UnmarshalJSON(data []byte) error {
	var lists map[alert.Severity][]place
	err := json.Unmarshal(data, &lists)
	*c = coverage{}
	for severity, places := range lists {
		for _, p := range places {
			(*c)[p] = severity
		}
	}
	return err
}
