package main

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"
)

const (
	alertBytes = 3 << 10
	// One alert in updateEvery updates the one updateLag before it.
	updateEvery, updateLag = 5, 997

	regionCount = 200
	// Coordinates are whole numbers of this fraction of a degree.
	degree     = 10_000
	regionSpan = 4 * degree
	corners    = 16
	// proseBytes is enough that no compressor's window sees a passage twice.
	proseBytes = 4 << 20

	identifierPrefix = "bench-"
	identifierDigits = 10
)

// A hazard is repeated in hazards as often as it is common.
type hazard struct {
	event, category string
	// radius is typical of its polygons, in the unit of coordinates.
	radius float64
}

var (
	flood, storm = hazard{"Flood Warning", "Met", 900}, hazard{"Severe Thunderstorm Warning", "Met", 1500}
	wind         = hazard{"High Wind Warning", "Met", 2500}
	hazards      = []hazard{
		flood, flood, flood, storm, storm, storm, wind, wind,
		{"Tornado Warning", "Met", 700}, {"Wildfire", "Fire", 500}, {"Winter Storm Warning", "Met", 3000},
		{"Extreme Heat Warning", "Met", 3000}, {"Dense Fog Advisory", "Met", 1500}, {"Landslide", "Geo", 200},
		{"Air Quality Alert", "Env", 1500}, {"Chemical Spill", "CBRNE", 150},
	}
	severities = []string{"Minor", "Minor", "Minor", "Moderate", "Moderate", "Moderate", "Severe", "Severe", "Extreme"}
	syllables  = strings.Fields("al bar cor den el fen gar hol in kel lor mar nor os pen quin ros sal tor ul ver wick by ton ford ham")
	sentences  = []string{
		"At %[3]d minutes past the hour, observers near %[1]s reported worsening conditions moving toward %[2]s. ",
		"The road between %[1]s and %[2]s is closed at kilometre %[3]d. ",
		"Places affected include %[1]s, %[2]s and about %[3]d smaller settlements. ",
		"The gauge at %[1]s reads %[3]d and is expected to peak before that at %[2]s. ",
		"A rest centre is open at %[1]s School, with room for %[3]d households from %[2]s. ",
		"Power may be lost for up to %[3]d hours in %[1]s and low-lying parts of %[2]s. ",
		"Trains from %[1]s to %[2]s are delayed by %[3]d minutes; do not travel unless you must. ",
		"Crews from %[2]s have answered %[3]d calls in %[1]s since the last bulletin. ",
	}
)

// A series is an endless list of distinct CAP alerts, the same for every system.
// Its words and places are made beforehand. Putting an alert together from them
// takes a few microseconds, where a million finished ones would take 3 GB.
type series struct {
	number  uint64
	start   time.Time
	step    time.Duration
	regions []region
	prose   string
	circle  [corners][2]float64
}

// A region has its own sender. Its coordinates are its south-west corner.
type region struct {
	name, sender string
	lat, lon     int
}

// newSeries dates its alerts from start, one at each step. Series differ by their number, from 1 to 9.
func newSeries(number uint64, start time.Time, step time.Duration) *series {
	s := &series{number: number, start: start.UTC(), step: step}
	random := rand.New(rand.NewPCG(1, 1))
	place := func() string {
		name := syllables[random.IntN(len(syllables))] + syllables[random.IntN(len(syllables))] + syllables[random.IntN(len(syllables))]
		return strings.ToUpper(name[:1]) + name[1:]
	}
	for range regionCount {
		name := place()
		s.regions = append(s.regions, region{name, "warnings@" + strings.ToLower(name) + ".example.org", (random.IntN(100) - 40) * degree, (random.IntN(340) - 170) * degree})
	}
	var prose strings.Builder
	for prose.Len() < proseBytes {
		fmt.Fprintf(&prose, sentences[random.IntN(len(sentences))], place(), place(), 2+random.IntN(58))
	}
	s.prose = prose.String()
	for i := range s.circle {
		s.circle[i][0], s.circle[i][1] = math.Sincos(2 * math.Pi * float64(i) / corners)
	}
	return s
}

// dice are seeded by an alert's number, and need no allocation.
type dice struct{ rand.PCG }

func (s *series) dice(n int, purpose uint64) (d dice) {
	d.Seed(uint64(n)*0x9E3779B97F4A7C15, s.number<<8|purpose)
	return d
}

func (d *dice) below(n int) int { return int(d.Uint64() % uint64(n)) }

// append adds alert n, of alertBytes, to b.
func (s *series) append(b []byte, n int) []byte {
	begin, original := len(b), n
	if n%updateEvery == 0 && n > updateLag {
		original = n - updateLag
	}
	// An update keeps its original's sender, hazard and centre.
	shared, own := s.dice(original, 0), s.dice(n, 1)
	r, h := &s.regions[shared.below(regionCount)], &hazards[shared.below(len(hazards))]
	lat, lon := r.lat+shared.below(regionSpan), r.lon+shared.below(regionSpan)

	b = s.appendIdentifier(append(b, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<alert xmlns=\"urn:oasis:names:tc:emergency:cap:1.2\">\n  <identifier>"...), n)
	b = appendTime(appendAll(b, "</identifier>\n  <sender>", r.sender, "</sender>\n  <sent>"), s.sent(n))
	b = append(b, "</sent>\n  <status>Actual</status>\n"...)
	if original == n {
		b = append(b, "  <msgType>Alert</msgType>\n  <scope>Public</scope>\n"...)
	} else {
		b = s.appendIdentifier(appendAll(b, "  <msgType>Update</msgType>\n  <scope>Public</scope>\n  <references>", r.sender, ","), original)
		b = append(appendTime(append(b, ','), s.sent(original)), "</references>\n"...)
	}
	b = appendAll(b, "  <info>\n    <language>en-GB</language>\n    <category>", h.category, "</category>\n    <event>", h.event,
		"</event>\n    <responseType>Prepare</responseType>\n    <urgency>Expected</urgency>\n    <severity>", severities[own.below(len(severities))],
		"</severity>\n    <certainty>Likely</certainty>\n    <effective>")
	b = append(appendTime(b, s.sent(n)), "</effective>\n    <expires>"...)
	b = appendTime(b, s.sent(n).Add(time.Duration(3+own.below(22))*time.Hour))
	b = appendAll(b, "</expires>\n    <senderName>", r.name, " Warning Service</senderName>\n    <headline>", h.event, " for part of ", r.name, "</headline>\n    <description>")

	// The description takes whatever room the rest leaves.
	tail := appendAll(make([]byte, 0, 1200), "</description>\n    <instruction>Keep away from the area, follow the advice of the emergency services and check on your neighbours.</instruction>\n    <web>https://example.org/warnings/")
	tail = append(s.appendIdentifier(tail, n), "</web>\n    <parameter>\n      <valueName>householdsAtRisk</valueName>\n      <value>"...)
	tail = strconv.AppendInt(tail, int64(own.below(5000)), 10)
	tail = appendAll(tail, "</value>\n    </parameter>\n    <area>\n      <areaDesc>Part of ", r.name, "</areaDesc>\n      <polygon>")
	tail = append(s.appendPolygon(tail, lat, lon, h.radius, &own), "</polygon>\n      <geocode>\n        <valueName>district</valueName>\n        <value>"...)
	tail = strconv.AppendInt(append(tail, r.name...), int64((lat-r.lat)/degree*10+(lon-r.lon)/degree), 10)
	tail = append(tail, "</value>\n      </geocode>\n    </area>\n  </info>\n</alert>\n"...)
	from := own.below(len(s.prose) - alertBytes)
	return append(append(b, s.prose[from:from+alertBytes-(len(b)-begin)-len(tail)]...), tail...)
}

func (s *series) sent(n int) time.Time { return s.start.Add(time.Duration(n) * s.step) }

func (s *series) appendIdentifier(b []byte, n int) []byte {
	return strconv.AppendUint(append(b, identifierPrefix...), s.number*1e9+uint64(n), 10)
}

// appendPolygon draws a ragged ring that never crosses itself.
func (s *series) appendPolygon(b []byte, lat, lon int, radius float64, d *dice) []byte {
	begin, firstEnd := len(b), 0
	for i, direction := range s.circle {
		reach := radius * float64(60+d.below(80)) / 100
		b = appendDegrees(append(appendDegrees(b, lat+int(reach*direction[0])), ','), lon+int(reach*direction[1]))
		if i == 0 {
			firstEnd = len(b)
		}
		b = append(b, ' ')
	}
	return append(b, b[begin:firstEnd]...)
}

// appendLarge adds alert n with an embedded picture.
func (s *series) appendLarge(b []byte, n int, picture string) []byte {
	before, after, _ := bytes.Cut(s.append(nil, n), []byte("    <area>"))
	b = appendAll(append(b, before...), "    <resource>\n      <resourceDesc>Map</resourceDesc>\n      <mimeType>image/png</mimeType>\n      <derefUri>", picture, "</derefUri>\n    </resource>\n    <area>")
	return append(b, after...)
}

// newPicture returns size bytes of Base64 that compress no better than a real picture's.
func newPicture(size int) string {
	noise := make([]byte, size/4*3)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	return base64.StdEncoding.EncodeToString(noise)
}

// identifierIn returns the first identifier in text, or nil.
func identifierIn(text []byte) []byte {
	const length = len(identifierPrefix) + identifierDigits
	if i := bytes.Index(text, []byte(identifierPrefix)); i >= 0 && i+length <= len(text) {
		return text[i : i+length]
	}
	return nil
}

func appendDegrees(b []byte, value int) []byte {
	if value < 0 {
		b, value = append(b, '-'), -value
	}
	b = strconv.AppendInt(b, int64(value/degree), 10)
	return append(b, '.', byte('0'+value/1000%10), byte('0'+value/100%10), byte('0'+value/10%10), byte('0'+value%10))
}

// appendTime writes CAP's form of UTC by way of the format that package time is quickest at.
func appendTime(b []byte, t time.Time) []byte {
	b = t.AppendFormat(b, time.RFC3339)
	return append(b[:len(b)-len("Z")], "-00:00"...)
}

func appendAll(b []byte, parts ...string) []byte {
	for _, part := range parts {
		b = append(b, part...)
	}
	return b
}
