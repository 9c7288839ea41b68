package offset

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	step      = 500 * time.Millisecond
	pingEvery = 10 * time.Second
	lifetime  = 40 * time.Minute
	// settling is the time in which news of a jump crosses the longest chain of relays.
	settling = 6 * pingEvery
)

var dawn = time.Date(2026, 1, 10, 0, 0, 0, 0, time.UTC)

// A world knows the true time, which no site in it does.
type world struct {
	*rand.Rand
	now      time.Duration
	stations []*station
	names    []string
	flights  []flight
	pages    map[string]Page
	deeds    []deed
	// setAfter has the eras after which a clock was set while its site was down.
	setAfter map[Era]bool
	// upset is when a clock last jumped, or a site or its links came back.
	upset time.Duration

	checked, outside, stale int
}

type station struct {
	*Estimator
	name            string
	set             time.Duration
	ppm             int64
	downTill, cutTo time.Duration
	// delays has the least time to each neighbour, which differs from the way back.
	delays map[*station]time.Duration
}

type flight struct {
	lands time.Duration
	land  func()
}

// A deed is something that a site stamped, with what every clock truly showed.
type deed struct {
	site  string
	era   Era
	at    time.Duration
	shown map[string]Reading
}

func (w *world) between(low, high time.Duration) time.Duration {
	return low + time.Duration(w.Int64N(int64(high-low)))
}

func (w *world) read(s *station) Now {
	steady := w.now + w.now*time.Duration(s.ppm)/1e6
	return Now{ReadingOf(dawn) + s.set + steady, steady}
}

// newWorld links its sites in a chain, with some more links at random.
func newWorld(seed uint64, mostPPM int64) *world {
	w := &world{Rand: rand.New(rand.NewPCG(seed, 17)), pages: map[string]Page{}, setAfter: map[Era]bool{}}
	for i := range 2 + w.IntN(4) {
		s := &station{name: string(rune('a' + i)), ppm: mostPPM * int64(w.IntN(3)-1), delays: map[*station]time.Duration{}}
		if w.IntN(2) == 0 {
			s.set = w.between(-10*time.Minute, 10*time.Minute)
		}
		for j, other := range w.stations {
			if j == i-1 || w.IntN(4) == 0 {
				s.delays[other], other.delays[s] = w.between(0, 2*time.Millisecond), w.between(0, 300*time.Millisecond)
			}
		}
		w.stations, w.names = append(w.stations, s), append(w.names, s.name)
	}
	return w
}

func (w *world) run() *world {
	for next := step; next < lifetime; next += step {
		for len(w.flights) > 0 && w.flights[0].lands < next {
			f := w.flights[0]
			w.now, w.flights = f.lands, w.flights[1:]
			f.land()
		}
		w.now = next
		for _, s := range w.stations {
			w.live(s)
		}
		if w.now%(2*time.Second) == 0 {
			w.check()
		}
	}
	return w
}

func (w *world) live(s *station) {
	if w.now < s.downTill {
		return
	}
	if s.Estimator == nil {
		s.Estimator = NewEstimator(s.name, w.read(s), func() Era { return Era(w.Uint64()) })
	}
	if s.Tick(w.read(s)); s.Diary.Due() {
		for _, page := range s.Diary.Take() {
			key := fmt.Sprint(page.Era, page.From)
			page.Serial = cmp.Or(w.pages[key].Serial, uint64(len(w.pages)+1))
			w.pages[key], _ = DecodePage(page.Encode())
		}
	}
	for _, peer := range w.stations {
		if _, linked := s.delays[peer]; linked && w.now%pingEvery == step {
			w.ping(s, peer)
		}
	}
	if w.IntN(60) == 0 {
		d := deed{s.name, s.Era(), w.now, map[string]Reading{}}
		for _, other := range w.stations {
			d.shown[other.name] = w.read(other).Wall
		}
		w.deeds = append(w.deeds, d)
	}
	if w.now < lifetime-8*time.Minute {
		w.harm(s)
	}
}

func (w *world) harm(s *station) {
	switch w.IntN(8000) {
	case 0:
		s.set, w.upset = s.set+w.between(-5*time.Minute, 5*time.Minute), max(w.upset, w.now)
	case 1:
		s.set, w.upset = s.set+w.between(2*leastJump, time.Second)*time.Duration(2*w.IntN(2)-1), max(w.upset, w.now)
	case 2, 3:
		s.cutTo = w.now + w.between(0, 6*time.Minute)
		w.upset = max(w.upset, s.cutTo)
	case 4:
		change := time.Duration(w.IntN(3)-1) * 4 * time.Minute
		w.setAfter[s.Era()] = change != 0
		s.Estimator, s.downTill = nil, w.now+w.between(time.Second, 2*time.Minute)
		s.set, w.upset = s.set+change, max(w.upset, s.downTill)
	}
}

func (w *world) send(from, to *station, land func()) {
	f := flight{w.now + from.delays[to] + time.Duration(w.ExpFloat64()*float64(from.delays[to])), func() {
		if to.Estimator != nil && w.now >= max(from.cutTo, to.cutTo) {
			to.Tick(w.read(to))
			land()
		}
	}}
	i, _ := slices.BinarySearchFunc(w.flights, f.lands, func(f flight, at time.Duration) int { return int(f.lands - at) })
	w.flights = slices.Insert(w.flights, i, f)
}

func (w *world) ping(s, peer *station) {
	var others []string
	for _, other := range w.stations {
		if _, linked := s.delays[other]; !linked && other != s {
			others = append(others, other.name)
		}
	}
	ping := s.Ping(others)
	w.send(s, peer, func() {
		asked, _ := DecodePing(ping.Encode())
		pong, _ := DecodePong(peer.Answer(asked).Encode())
		w.send(peer, s, func() { s.Hear(peer.name, ping, pong) })
	})
}

// check excuses an estimate only while word of a jump or a start cannot have arrived.
func (w *world) check() {
	for _, s := range w.stations {
		for _, other := range w.stations {
			if s == other || s.Estimator == nil || other.Estimator == nil {
				continue
			}
			s.Tick(w.read(s))
			other.Tick(w.read(other))
			e, known := s.Estimate(other.name)
			truth := w.read(other).Wall - w.read(s).Wall
			if !known || e.Era != other.Era() {
				if w.now > w.upset+settling {
					w.stale++
				}
			} else if w.checked++; !e.meets(Range{truth, truth}) {
				w.outside++
			}
		}
	}
}

// A tally is how the deeds fared on the scale that the stored pages give.
type tally struct{ deeds, known, tight, outside, proved, misordered, excused int }

func (w *world) place(t *tally) {
	var pages []Page
	for _, page := range w.pages {
		pages = append(pages, page)
	}
	scale := NewHistory(pages).Scale(w.names, time.Time{}, time.Time{})
	// No measurement can show that a clock was set while its site was down, unless one came before and one after.
	setUnseen := func(era Era) bool { return w.setAfter[era] && scale.history.byID[era].step == nil }
	if slices.ContainsFunc(pages, func(p Page) bool { return p.Site == scale.Site && setUnseen(p.Era) }) {
		t.excused++
		return
	}
	w.deeds = slices.DeleteFunc(w.deeds, func(d deed) bool { return setUnseen(d.era) })
	var earlier []Moment
	for _, d := range w.deeds {
		m := scale.Place(d.site, time.Unix(0, int64(d.shown[d.site])).Truncate(time.Millisecond))
		t.deeds++
		if truth := time.Unix(0, int64(d.shown[scale.Site])); m.Known {
			t.known++
			if truth.Sub(m.Time).Abs() > m.Bound+time.Millisecond {
				t.outside++
			}
			if m.Bound < time.Second {
				t.tight++
			}
		}
		for i, before := range earlier {
			if m.Before(before) && w.deeds[i].at < d.at {
				t.misordered++
			} else if before.Before(m) {
				t.proved++
			}
		}
		earlier = append(earlier, m)
	}
}

func TestTheTruthLiesWithinEveryBound(t *testing.T) {
	seeds := uint64(20)
	if testing.Short() {
		seeds = 3
	}
	if os.Getenv("ALERTNODE_LONG") != "" {
		seeds = 700
	}
	var all tally
	checked := 0
	for seed := range seeds {
		w := newWorld(seed, 99).run()
		require.Zero(t, w.outside, "seed %d: estimates that missed the true offset", seed)
		require.Zero(t, w.stale, "seed %d: clocks still unknown long after a jump", seed)
		w.place(&all)
		require.Zero(t, all.outside, "seed %d: moments that missed the true time", seed)
		require.Zero(t, all.misordered, "seed %d: wrong proofs of order", seed)
		checked += w.checked
	}
	t.Logf("%d estimates, %+v", checked, all)
	require.Greater(t, all.known, all.deeds*9/10, "a scale that knows nothing is never wrong")
	require.Greater(t, all.tight, all.deeds*2/3)
	require.Positive(t, all.proved)
	require.LessOrEqual(t, all.excused, int(seeds)/5+1)
}

func TestTheChecksFindClocksThatDriftFasterThanIsAssumed(t *testing.T) {
	var all tally
	outside := 0
	for seed := range uint64(2) {
		w := newWorld(seed, 20_000).run()
		w.place(&all)
		outside += w.outside
	}
	require.Positive(t, outside)
	require.Positive(t, all.outside)
	require.Positive(t, all.misordered)
}
