package clocks

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/offset"
)

const (
	topic = "clock"
	// tick is how often the wall clock is held against the steady one, and the shortest pause between two pings.
	tick = 200 * time.Millisecond
	// lanPause is the pause between pings once nothing is new. On wan timing it is offset.LongestPause.
	lanPause = 5 * time.Second
	// pingPatience ends a ping whose answer would be too late to say much.
	pingPatience = 30 * time.Second
)

// A Meter measures the other sites' clocks against this one's.
type Meter struct {
	host    *host.Host
	history *History
	began   time.Time

	mu        sync.Mutex
	estimator *offset.Estimator
	turns     map[string]*turn
}

// A turn says when a neighbour is pinged. The pause doubles from one tick, so that news is measured well and soon.
type turn struct {
	due, pause time.Duration
	waiting    bool
}

func (t *turn) hurry() { t.due, t.pause = 0, 0 }

// NewMeter returns the meter of a host that has not yet started.
func NewMeter(h *host.Host, history *History) *Meter {
	m := &Meter{host: h, history: history, began: time.Now(), turns: map[string]*turn{}}
	m.estimator = offset.NewEstimator(h.ID, m.now(), func() offset.Era { return offset.Era(rand.Uint64()) })
	h.Neighbours().Handle(topic, m.answer)
	return m
}

// Start measures, records and tells of odd clocks until the host stops.
func (m *Meter) Start(tell func(Finding)) {
	pages, bell := newArchive(m.host, m.history), newBell(m.host, m.history.records, tell)
	m.every(tick, m.pingDue)
	// These wait for the disk, which must not delay the notice of a jump.
	m.every(time.Second, func() {
		if m.host.Upgraded() && len(m.history.listed()) > 1 {
			pages.store(m.host.Context(), m.takePages)
			bell.ring(m.host.Context(), m.verdict())
		}
	})
}

func (m *Meter) every(pause time.Duration, work func()) {
	m.host.Go(func() {
		ticker := time.NewTicker(pause)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				work()
			case <-m.host.Done():
				return
			}
		}
	})
}

// now reads again if it was interrupted between the two clocks, which would look like a jump.
func (m *Meter) now() (now offset.Now) {
	for range 100 {
		now = offset.Now{Steady: time.Since(m.began), Wall: offset.ReadingOf(m.host.Now())}
		if time.Since(m.began)-now.Steady < time.Millisecond {
			break
		}
	}
	return now
}

// lock brings the estimator up to the present, and returns the steady time.
func (m *Meter) lock() time.Duration {
	m.mu.Lock()
	now := m.now()
	if jump := m.estimator.Tick(now); jump != 0 {
		for _, t := range m.turns {
			t.hurry()
		}
		if jump.Abs() > offset.Apart {
			m.host.Log.Warnf("this site's clock has jumped by %s", jump.Round(time.Millisecond))
		}
	}
	return now.Steady
}

func (m *Meter) pingDue() {
	linked := m.host.Neighbours().List()
	unlinked := slices.DeleteFunc(slices.Clone(m.history.listed()), func(site string) bool {
		return site == m.host.ID || slices.Contains(linked, site)
	})
	longest := lanPause
	if m.host.WAN {
		longest = offset.LongestPause
	}
	now := m.lock()
	defer m.mu.Unlock()
	for peer := range m.turns {
		if !slices.Contains(linked, peer) {
			delete(m.turns, peer)
		}
	}
	for _, peer := range linked {
		if m.turns[peer] == nil {
			m.turns[peer] = &turn{}
		}
		if t := m.turns[peer]; !t.waiting && now >= t.due {
			t.pause = min(max(2*t.pause, tick), longest)
			t.due, t.waiting = now+t.pause-tick/2, true
			m.host.Go(func() { m.ping(peer, t, unlinked) })
		}
	}
}

func (m *Meter) ping(peer string, t *turn, others []string) {
	ctx, cancel := context.WithTimeout(m.host.Context(), pingPatience)
	defer cancel()
	m.lock()
	ping := m.estimator.Ping(others)
	m.mu.Unlock()
	answer, err := m.host.Neighbours().Ask(ctx, peer, topic, ping.Encode())
	m.lock()
	defer m.mu.Unlock()
	t.waiting = false
	if pong, unreadable := offset.DecodePong(answer); err == nil && unreadable == nil {
		m.estimator.Hear(peer, ping, pong)
	}
}

func (m *Meter) answer(_ context.Context, peer string, question []byte) ([]byte, error) {
	ping, err := offset.DecodePing(question)
	if err != nil {
		return nil, err
	}
	m.lock()
	defer m.mu.Unlock()
	if known, found := m.estimator.Estimate(peer); found && known.Era != ping.Era && m.turns[peer] != nil {
		m.turns[peer].hurry()
	}
	return m.estimator.Answer(ping).Encode(), nil
}

func (m *Meter) takePages() []offset.Page {
	m.lock()
	defer m.mu.Unlock()
	if !m.estimator.Diary.Due() {
		return nil
	}
	return m.estimator.Diary.Take()
}

func (m *Meter) estimates(sites []string) []offset.Estimate {
	m.lock()
	defer m.mu.Unlock()
	return m.estimator.Estimates(sites)
}

func (m *Meter) verdict() verdict {
	sites := m.history.listed()
	return verdict{offset.Judge(m.estimates(sites), len(sites)), len(sites)}
}

// Describe adds the clocks, and the warnings about them, to a status.
func (m *Meter) Describe(status *model.Status) {
	for i, site := range status.Sites {
		for _, e := range m.estimates([]string{site.ID}) {
			// Rounding must not move the truth outside the bound.
			middle := e.Middle().Round(time.Microsecond)
			bound := (max(e.High-middle, middle-e.Low) + time.Microsecond - 1).Truncate(time.Microsecond)
			status.Sites[i].Clock = &model.Offset{Offset: seconds(middle), Uncertainty: seconds(bound)}
		}
	}
	for _, finding := range m.verdict().findings() {
		status.Warnings = append(status.Warnings, finding.Text)
	}
}

// seconds gives the shortest decimal, which Duration.Seconds does not.
func seconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e6 }
