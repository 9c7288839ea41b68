package gauges

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/exchange"
	"alertnet/internal/model"
	"alertnet/internal/testing/testenv"
)

// A network is sites on links that count their bytes. It runs in a synctest bubble.
type network struct {
	t    *testing.T
	pace Pace

	mu       sync.Mutex
	sites    []string
	handlers map[string]exchange.Handler
	links    map[[2]string]bool
	read     map[string][]model.Sensor
	// bytes are those of one site's questions to another, and of the answers.
	bytes   map[[2]string]int
	running map[string]*Gauges
}

func newNetwork(t *testing.T, wan bool, chain ...string) *network {
	n := &network{
		t: t, pace: PaceOf(wan), sites: chain, handlers: map[string]exchange.Handler{}, links: map[[2]string]bool{},
		read: map[string][]model.Sensor{}, bytes: map[[2]string]int{}, running: map[string]*Gauges{},
	}
	for i, site := range chain {
		if n.restart(site); i > 0 {
			n.link(chain[i-1], site, true)
		}
	}
	return n
}

func locked[T any](n *network, read func() T) T {
	n.mu.Lock()
	defer n.mu.Unlock()
	return read()
}

func (n *network) do(change func()) { locked(n, func() bool { change(); return true }) }

func (n *network) link(a, b string, up bool) {
	n.do(func() { n.links[[2]string{a, b}], n.links[[2]string{b, a}] = up, up })
}

func (n *network) restart(site string) {
	if old := n.running[site]; old != nil {
		old.Close()
	}
	g := New(Config{
		Site: site, Pace: n.pace, Neighbours: end{n, site}, Shelved: func() []model.Sensor { return nil },
		Sites: func(context.Context) ([]string, error) { return locked(n, func() []string { return n.sites }), nil },
		Area:  func(_, name string) (cap.Area, bool) { return cap.Area{AreaDesc: "Around " + name}, site == "a" },
		Read: func() []model.Sensor {
			read := locked(n, func() []model.Sensor { return slices.Clone(n.read[site]) })
			for i := range read {
				read[i].Age = time.Since(read[i].Time.Add(-skew)).Seconds()
			}
			return read
		},
	})
	g.Start()
	n.running[site] = g
	n.t.Cleanup(g.Close)
}

// skew is how wrong the clock of a site that reads gauges is.
const skew = 3 * time.Hour

func gauge(i int, value float64, level string) model.Sensor {
	return model.Sensor{
		Rule: "river", Sensor: fmt.Sprintf("gauge-%05d", i), Value: &value, Unit: "m", Text: fmt.Sprint(value, " m"), Time: time.Now().Add(skew).UTC(), Level: level,
		Area: fmt.Sprintf("River at bridge %d", i*7919%1000), Lat: new(float64(520000+i*7919%9973) / 1e4), Lon: new(float64(-20000-i*6007%9973) / 1e4),
		Limits: []model.Limit{{Kind: "above", Value: float64(400+i%97) / 100, Severity: "Severe"}, {Kind: "above", Value: float64(300+i%89) / 100, Severity: "Minor"}},
	}
}

func (n *network) reads(site string, read ...model.Sensor) { n.do(func() { n.read[site] = read }) }

func calm(count int, random *rand.Rand) (read []model.Sensor) {
	for i := range count {
		read = append(read, gauge(i, float64(random.IntN(3000))/1000, "Normal"))
	}
	return read
}

func (n *network) shown(site string) []model.Sensor { return n.running[site].List(Query{}).Sensors }

func values(list []model.Sensor) (lines []string) {
	for _, s := range list {
		lines = append(lines, fmt.Sprint(s.Sensor, *s.Value, s.Text, s.Level, s.Fault, s.Limits))
	}
	return lines
}

type end struct {
	*network
	site string
}

func (e end) List() []string {
	return locked(e.network, func() (peers []string) {
		for ends, up := range e.links {
			if up && ends[0] == e.site {
				peers = append(peers, ends[1])
			}
		}
		return peers
	})
}

func (e end) Handle(_ string, handler exchange.Handler) {
	e.do(func() { e.handlers[e.site] = handler })
}

func (e end) Ask(ctx context.Context, peer, _ string, question []byte) ([]byte, error) {
	reply, err := locked(e.network, func() exchange.Handler { return e.handlers[peer] })(ctx, e.site, question)
	rest(ctx, 100*time.Millisecond)
	e.do(func() { e.bytes[[2]string{e.site, peer}] += len(question) + len(reply) + framing })
	return reply, err
}

func TestAGaugePassesARelayAndAgesInACut(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, false, "a", "b", "c")
		n.reads("a", gauge(1, 2, "Normal"))
		time.Sleep(10 * time.Second)
		n.reads("a", gauge(1, 4.5, "Severe"))
		time.Sleep(10 * time.Second)
		s := n.shown("c")[0]
		assert.Equal(t, []any{4.5, "Severe", "rising", "a", true, false, 2}, []any{*s.Value, s.Level, s.Trend, s.Site, s.Elsewhere, s.OutOfDate, len(s.History)})
		assert.InDelta(t, 10, s.Age, 1)
		area, _ := n.running["c"].Area("river", s.Sensor)
		assert.Equal(t, "Around gauge-00001", area.AreaDesc)

		// The two that are left keep telling each other of it, which must not make it younger.
		n.link("a", "b", false)
		time.Sleep(5 * time.Minute)
		n.restart("c")
		time.Sleep(5 * time.Second)
		for _, site := range []string{"b", "c"} {
			s = n.shown(site)[0]
			assert.InDelta(t, 315, s.Age, 1)
			assert.Equal(t, []any{true, "Severe", 1}, []any{s.OutOfDate, s.Level, n.running[site].Tally().Silent})
			assert.Contains(t, s.Fault, "no word of it from site a for 5m")
		}

		n.reads("b", gauge(1, 1, "Normal"))
		time.Sleep(5 * time.Second)
		require.Len(t, n.shown("c"), 1)
		s = n.shown("c")[0]
		assert.Equal(t, []any{"b", "a", "Severe"}, []any{s.Site, s.Others[0].Site, s.Others[0].Level})

		n.do(func() { n.sites = []string{"b", "c"} })
		time.Sleep(5 * time.Second)
		assert.Empty(t, n.shown("c")[0].Others, "a site that was removed")
	})
}

func TestSitesAgreeAfterCutsRestartsAndForgetting(t *testing.T) {
	t.Parallel()
	for seed := range testenv.Seeds(3) {
		synctest.Test(t, func(t *testing.T) {
			random, sites := rand.New(rand.NewPCG(seed, 0)), []string{"a", "b", "c", "d"}
			n := newNetwork(t, true, sites...)
			read := calm(60, random)
			for range 40 {
				a, b := sites[random.IntN(4)], sites[random.IntN(4)]
				if random.IntN(6) == 0 {
					n.restart(a)
				} else if a != b {
					n.link(a, b, random.IntN(2) == 0)
				}
				for range 20 {
					i := random.IntN(len(read))
					read[i] = gauge(i, float64(random.IntN(9)), []string{"Normal", "Normal", "Severe"}[random.IntN(3)])
					read[i].Fault = []string{"", "", "silent"}[random.IntN(3)]
				}
				n.reads("a", slices.DeleteFunc(slices.Clone(read), func(model.Sensor) bool { return random.IntN(10) == 0 })...)
				time.Sleep(time.Duration(1+random.IntN(9)) * time.Second)
			}
			for i := range 3 {
				n.link(sites[i], sites[i+1], true)
			}
			time.Sleep(2 * time.Minute)
			for _, site := range sites[1:] {
				require.Equal(t, values(n.shown("a")), values(n.shown(site)), "seed %d, site %s", seed, site)
			}
		})
	}
}

func TestRemovingALargeRuleLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, false, "a", "b")
		n.reads("a", calm(maxGone+1, rand.New(rand.NewPCG(1, 0)))...)
		time.Sleep(15 * time.Second)
		require.Len(t, n.shown("b"), maxGone+1)
		assert.Empty(t, n.shown("b")[0].History, "a long list is kept small")
		n.reads("a")
		time.Sleep(5 * time.Second)
		n.running["b"].Close()
		assert.Empty(t, n.running["b"].tables["a"].rows)
	})
}

func TestABusyLinkKeepsItsBudgetAndStarvesNoGauge(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		n, random := newNetwork(t, true, "a", "b"), rand.New(rand.NewPCG(1, 0))
		const count, rounds = 200, 50
		for round := range rounds {
			read := calm(count, random)
			for i := range count / 2 * min(1, round/3) {
				read[i].Level = "Minor"
			}
			read[count-1].Level = "Extreme"
			if round >= rounds-2 {
				read[count-2].Level = "Severe"
			}
			n.reads("a", read...)
			if time.Sleep(n.pace.Every); round == 1 {
				shown := n.shown("b")
				require.Less(t, len(shown), count/2)
				assert.Equal(t, "Extreme", shown[len(shown)-1].Level, "the last by name comes first")
			}
		}
		require.Equal(t, count, len(n.shown("b")))
		assert.Equal(t, "Severe", n.shown("b")[count-2].Level, "a new level does not wait behind new readings")
		assert.LessOrEqual(t, locked(n, func() int { return n.bytes[[2]string{"b", "a"}] }), (rounds+1)*n.pace.Page)
	})
}

// With -v, this prints the figures of docs/sensors.md.
func TestBytesFor200Gauges(t *testing.T) {
	t.Parallel()
	for _, wan := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			n, random := newNetwork(t, wan, "a", "b"), rand.New(rand.NewPCG(1, 0))
			total := func() int { return locked(n, func() int { return n.bytes[[2]string{"b", "a"}] }) }
			spread := func() (int, time.Duration) {
				before, began := total(), time.Now()
				n.reads("a", calm(200, random)...)
				for !slices.Equal(values(n.shown("a")), values(n.shown("b"))) {
					require.Less(t, time.Since(began), 2*time.Minute)
					time.Sleep(time.Second)
				}
				return total() - before, time.Since(began)
			}
			first, firstTook := spread()
			time.Sleep(20 * time.Second)
			next, nextTook := spread()
			time.Sleep(20 * time.Second)
			before := total()
			time.Sleep(time.Minute)
			t.Logf("wan %v: at first %d bytes in %v; new readings %d in %v; idle %d a second", wan, first, firstTook, next, nextTook, (total()-before)/60)
			assert.Less(t, next, 200*25)
		})
	}
}

func TestAMeteredLinkIsSparedWhileThereAreNoGauges(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork(t, true, "a", "b")
		time.Sleep(5 * time.Minute)
		n.do(func() { clear(n.bytes) })
		time.Sleep(10 * time.Minute)
		assert.Less(t, locked(n, func() int { return n.bytes[[2]string{"b", "a"}] }), 3*600)
		n.reads("a", gauge(1, 2, "Normal"))
		time.Sleep(n.pace.Idle + n.pace.Every)
		assert.Len(t, n.shown("b"), 1)
	})
}

func TestThePastThatAFirstPollBringsIsKept(t *testing.T) {
	var r row
	s := gauge(1, 2, "Normal")
	require.True(t, r.read(s, 1, time.Now()))
	s.History = []model.Reading{{Time: s.Time.Add(-time.Hour), Value: 1}, {Time: s.Time, Value: 2}}
	require.True(t, r.read(s, 2, time.Now()))
	assert.Equal(t, rising, r.trend)
	assert.False(t, r.read(s, 3, time.Now()))
}

func TestHistoryIsBoundedAndKeepsThePeak(t *testing.T) {
	t.Parallel()
	var h history
	for minute := range int64(3000) {
		h = h.with(point{unixMilli: minute * 60_000, value: map[int64]float64{2000: 9}[minute]})
	}
	assert.Len(t, h, recentPoints+olderPoints)
	assert.Contains(t, h, point{unixMilli: 2000 * 60_000, value: 9})
	assert.Equal(t, steady, h.trend())
	assert.Equal(t, falling, h.with(point{unixMilli: 3000 * 60_000, value: -1}).with(point{unixMilli: 3001 * 60_000, value: -1}).trend())
}

func TestAnAnswerThatIsCutShortIsRefused(t *testing.T) {
	t.Parallel()
	own, wants := newTable(), []want{{site: "a"}}
	own.record([]model.Sensor{gauge(1, 2, "Normal")}, func(string, string) (cap.Area, bool) { return cap.Area{}, false }, time.Now())
	reply := append([]byte{0}, answer(map[string]*table{"a": own}, wants, 1000, 4, time.Now())...)
	for length := range len(reply) + 1 {
		g := &Gauges{tables: map[string]*table{}, answered: map[string]time.Time{}}
		err := g.take("a", wants, reply[:length], time.Now())
		require.Equal(t, length == len(reply), err == nil)
		require.Equal(t, err == nil, whole(g.tableOf("a").cursors) > 0)
	}
}

// BenchmarkTenThousand is one look at a site's own gauges, all with a new reading, and one page of the console.
func BenchmarkTenThousand(b *testing.B) {
	read := calm(10_000, rand.New(rand.NewPCG(1, 0)))
	g := &Gauges{tables: map[string]*table{}, cfg: Config{
		Site: "a", Read: func() []model.Sensor { return read }, Shelved: func() []model.Sensor { return nil },
		Area: func(_, name string) (cap.Area, bool) { return cap.Area{AreaDesc: name}, true },
	}}
	for b.Loop() {
		for i := range read {
			read[i].Time = read[i].Time.Add(time.Minute)
		}
		g.tableOf("a").record(read, g.cfg.Area, time.Now())
		g.List(Query{WorstFirst: true, Limit: 100})
	}
}
