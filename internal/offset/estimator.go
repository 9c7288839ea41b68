package offset

import (
	"slices"
	"time"
)

// leastJump is the smallest step of the wall clock that is told from the noise of reading two clocks.
const leastJump = 10 * time.Millisecond

// Now is a site's two clocks, read together. The steady one cannot be set.
type Now struct {
	Wall   Reading
	Steady time.Duration
}

// An Estimate is what is known of one site's clock at a moment.
type Estimate struct {
	Site string
	Era  Era
	Range
	// Age is at least the time since that clock was read. The range has held ever since, unless the clock has jumped.
	Age time.Duration
}

// An Estimator holds one site's estimates of the others' clocks, and keeps its diary.
type Estimator struct {
	// Diary has the pages to be stored.
	Diary Diary

	site   string
	newEra func() Era
	era    Era
	last   Now
	known  map[string]measurement
}

// A measurement is an estimate as it stood at one of our readings.
type measurement struct {
	Estimate
	at Reading
}

func (m measurement) agedTo(r Reading) Estimate {
	return Estimate{m.Site, m.Era, m.after(r - m.at), m.Age + max(r-m.at, 0)}
}

// NewEstimator begins an era. NewEra must not repeat a name that any site has used.
func NewEstimator(site string, now Now, newEra func() Era) *Estimator {
	e := &Estimator{site: site, newEra: newEra, era: newEra(), last: now, known: map[string]measurement{}}
	e.Diary.begin(Page{Site: site, Era: e.era, From: now.Wall, Until: now.Wall})
	return e
}

// Era returns the era of this site's clock.
func (e *Estimator) Era() Era { return e.era }

// Tick tells the time, and returns by how much the wall clock has jumped, if it has. Call it
// before any other method, and often, since a jump is placed only between two calls.
func (e *Estimator) Tick(now Now) (jump time.Duration) {
	elapsed := now.Steady - e.last.Steady
	expected := e.last.Wall + elapsed
	e.last = now
	if (Range{-leastJump, leastJump}).after(elapsed).meets(Range{now.Wall - expected, now.Wall - expected}) {
		e.Diary.page.Until = max(e.Diary.page.Until, now.Wall)
		return 0
	}
	// Correcting the estimates by the jump would be wrong for a machine that was suspended: there, it is the steady clock that erred.
	clear(e.known)
	e.era = e.newEra()
	e.Diary.page.Until, e.Diary.page.BeforeJump = expected, true
	e.Diary.begin(Page{Site: e.site, Era: e.era, From: now.Wall - elapsed, Until: now.Wall, AfterJump: true})
	return now.Wall - expected
}

// Estimate returns what is known of a site's clock, which may be this site's own.
func (e *Estimator) Estimate(site string) (Estimate, bool) {
	if site == e.site {
		return Estimate{Site: site, Era: e.era}, true
	}
	m, known := e.known[site]
	return m.agedTo(e.last.Wall), known
}

// Estimates returns those of the sites that are known.
func (e *Estimator) Estimates(sites []string) (estimates []Estimate) {
	for _, site := range sites {
		if estimate, known := e.Estimate(site); known {
			estimates = append(estimates, estimate)
		}
	}
	return estimates
}

// Ping returns a question for a neighbour, which is also to pass on what it knows of some other sites.
func (e *Estimator) Ping(others []string) Ping {
	return Ping{Era: e.era, Others: others, sent: e.last.Wall}
}

// Answer answers a neighbour.
func (e *Estimator) Answer(p Ping) Pong {
	return Pong{Era: e.era, Wall: e.last.Wall, Others: e.Estimates(p.Others)}
}

// Hear takes in a neighbour's answer to one of our pings.
func (e *Estimator) Hear(peer string, ping Ping, pong Pong) {
	trip := e.last.Wall - ping.sent
	if ping.Era != e.era || trip < 0 {
		return
	}
	// The neighbour read its clock at some moment of the trip. Nothing says that it was the middle.
	direct := Range{pong.Wall - e.last.Wall, pong.Wall - ping.sent}.after(trip)
	e.learn(Estimate{peer, pong.Era, direct, trip})
	for _, other := range pong.Others {
		if other.Site != e.site && other.Site != peer && slices.Contains(ping.Others, other.Site) {
			e.learn(Estimate{other.Site, other.Era, direct.plus(other.after(trip)), other.Age + trip})
		}
	}
}

// learn keeps the narrower of two estimates that agree, and the fresher of two that do not. It takes no
// intersection, which a clock that drifts faster than Drift would squeeze to a narrow and wrong one.
func (e *Estimator) learn(news Estimate) {
	if old, known := e.Estimate(news.Site); known {
		if news.Age >= old.Age {
			return
		}
		if old.Era == news.Era && old.meets(news.Range) && old.width() < news.width() {
			news.Range = old.Range
		}
	}
	e.known[news.Site] = measurement{news, e.last.Wall}
	e.Diary.note(news, e.last.Wall-news.Age)
}
