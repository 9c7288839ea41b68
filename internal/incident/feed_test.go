package incident

import (
	"fmt"
	"math/rand/v2"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
)

// A feed is a country's warnings: one each six seconds up to t0, for three hours each. A third update an earlier
// one, and one in fifty cancels one. Any of them can be made from its number, so that millions need not be kept.
type feed struct {
	count  int
	models []*digest
}

var feedEvents = []string{"Flood Warning", "Wildfire", "Wind Warning", "Thunderstorm Warning", "Tornado Warning", "Fog"}

func newFeed(count int) *feed {
	f := &feed{count: count}
	for _, name := range feedEvents {
		f.models = append(f.models, digestOf(sized(0, 40, -100, 0.05, event(name)), (*alert.Hazards)(nil).Of))
	}
	return f
}

func feedRandom(n int, use uint64) *rand.Rand { return rand.New(rand.NewPCG(uint64(n), use)) }

// target returns the alert that one follows, or -1.
func (f *feed) target(n int) int {
	if r := feedRandom(n, 1); r.IntN(3) == 0 {
		return max(n-1-r.IntN(1000), -1)
	}
	return -1
}

// origin returns what an alert shares with those that it follows.
func (f *feed) origin(n int) (lat, lon float64, model, town int) {
	for f.target(n) >= 0 {
		n = f.target(n)
	}
	r := feedRandom(n, 2)
	return 30 + 18*r.Float64(), -120 + 45*r.Float64(), r.IntN(len(f.models)), r.IntN(3000)
}

func townName(town int) string {
	parts := []string{"al", "ber", "cor", "dun", "el", "fal", "gor", "ham", "ing", "kel", "lin", "mor", "nes", "or", "pen"}
	return parts[town%15] + parts[town/15%15] + parts[town/225]
}

func (f *feed) digest(n int) []byte {
	lat, lon, model, town := f.origin(n)
	d, r := *f.models[model], feedRandom(n, 3)
	identity := func(n int) uint64 { return feedRandom(n, 4).Uint64() }
	le.PutUint64(d.id[2:], r.Uint64())
	le.PutUint16(d.id[:], uint16(r.Uint32()))
	d.identity, d.severity = identity(n), alert.Severity(1+r.IntN(3)+r.IntN(1000)/999)
	d.sent = momentOf(t0) - moment(6*(f.count-n))
	d.start, d.end, d.expires = d.sent, d.sent.add(3*time.Hour), d.sent.add(3*time.Hour)
	c := d.clues[0]
	c.x, c.y = span{units(lon - 0.05), units(lon + 0.05)}, span{units(lat - 0.05), units(lat + 0.05)}
	d.clues = []clue{c}
	if target := f.target(n); target >= 0 {
		d.msgType, d.traits, d.references = typeUpdate, d.traits|referring, []reference{{identity(target), d.sent, true}}
		if r.IntN(16) == 0 {
			d.msgType, d.clues = typeCancel, nil
		}
	}
	d.text = fmt.Appendf(nil, "%s for %s\x00%s county\x00FW-2026-%d; floods@example.org\x00", feedEvents[model], townName(town), townName(town), n)
	return d.encode()
}

func (f *feed) loader() Loader {
	return Loader{
		Digest: func(position uint64) ([]byte, error) { return f.digest(int(position)), nil },
		Alert: func(position uint64) (*cap.Alert, int, error) {
			lat, lon, _, _ := f.origin(int(position))
			return sized(int(position), lat, lon, 0.05), 3000, nil
		},
	}
}
