package feed

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/cap"
	"alertnet/internal/source"
)

const (
	// renewEvery is how often an alert that keeps firing is renewed. It lasts twice as long.
	renewEvery = 12 * time.Hour
	// startsAlike is how far apart two starts may be and still make one incident:
	// those of two Prometheus replicas, or of two sites that were given none.
	startsAlike = time.Minute

	// How an episode ended is the last part of its all-clear's identifier.
	resolved = "resolved"
	lapsed   = "lapsed"
)

// An episode is one label set's time of firing: an Alert, renewals, and an
// all-clear. Its messages follow from what Prometheus posted and not from the
// site, so that every site which hears the same writes the same.
type episode struct {
	Version int       `json:"v"`
	Key     string    `json:"key"`
	Start   time.Time `json:"start"`
	// Assumed says that Prometheus named no start.
	Assumed bool `json:"assumed,omitempty"`
	// Run counts the times that it has ended and then fired again with the same start.
	Run int `json:"run,omitempty"`
	// Period is that of the latest renewal, counted from Start.
	Period int `json:"period,omitempty"`
	// Live holds its messages that have not expired, the latest last.
	Live    []cap.Reference `json:"live"`
	Content cap.Alert       `json:"content"`
	Ends    time.Time       `json:"ends"`
	Lease   time.Duration   `json:"lease"`
}

func (e episode) identifier(last any) string {
	return fmt.Sprintf("prometheus-%s-%d-%d-%v", e.Key, e.Start.UnixMilli(), e.Run, last)
}

func (e episode) periodAt(t time.Time) int { return max(0, int(t.Sub(e.Start)/renewEvery)) }

func (e episode) reference(period int) cap.Reference {
	sent := e.Start.Add(time.Duration(period) * renewEvery).Truncate(time.Second)
	return cap.Reference{Sender: e.Content.Sender, Identifier: e.identifier(period), Sent: sent}
}

// A change works out one atomic write. It leaves the episodes before it untouched.
type change struct {
	config PrometheusConfig
	sink   source.Sink
	log    logrus.FieldLogger
	now    time.Time

	before map[string]episode
	// after holds the episodes that changed; nil for one that ended.
	after     map[string]*episode
	added     int
	documents []cap.Document
	written   map[identity]bool
}

func (c *change) holds(e episode, last any) bool {
	id := identity{e.Content.Sender, e.identifier(last)}
	return c.written[id] || c.sink.Holds(id.sender, id.identifier)
}

func (c *change) current(key string) (episode, bool) {
	if e, changed := c.after[key]; changed {
		return *cmp.Or(e, &episode{}), e != nil
	}
	e, firing := c.before[key]
	return e, firing
}

func (c *change) post(p posted) error {
	key := p.fingerprint()
	ends := p.EndsAt.Time
	if ends.IsZero() {
		ends = c.now.Add(c.config.ResolveTimeout.Or(defaultResolveTimeout))
	}
	e, firing := c.current(key)
	restarted := firing && !e.Assumed && !p.StartsAt.IsZero() && !p.StartsAt.Equal(e.Start)

	if !ends.After(c.now) {
		if restarted && !ends.After(e.Start) {
			return nil // Resolutions are repeated too, and this is an earlier episode's.
		}
		if !firing {
			e = c.find(key, p)
		}
		return c.end(key, e, resolved, ends)
	}

	// Another site may have given the all-clear only because it lost touch with Prometheus.
	// One that was told of the resolution is right, unless this is a later start.
	if !firing || c.holds(e, lapsed) || (restarted || e.Assumed) && c.holds(e, resolved) {
		if !firing && len(c.before)+c.added >= maxFiring {
			return fmt.Errorf("%d alerts are firing already", maxFiring)
		} else if !firing {
			c.added++
		}
		e = c.find(key, p)
	}
	if period := e.periodAt(c.now); len(e.Live) == 0 || period > e.Period {
		if err := c.raise(&e, period); err != nil {
			return err
		}
	}
	e.Ends, e.Lease = ends, ends.Sub(c.now)
	c.after[key] = &e
	return nil
}

// find returns the episode that a post belongs to, with whatever other sites have written of it.
func (c *change) find(key string, p posted) episode {
	e := episode{Version: episodeVersion, Key: key, Start: p.StartsAt.UTC(), Content: p.content(c.config, c.log)}
	if !p.StartsAt.IsZero() && p.StartsAt.Before(c.now.Add(startsAlike)) {
		return c.resume(e)
	}
	e.Assumed = true
	for age := startsAlike; ; age -= time.Second {
		e.Start = c.now.UTC().Truncate(time.Second).Add(-age)
		if found := c.resume(e); len(found.Live) > 0 || age == 0 {
			return found
		}
	}
}

func (c *change) resume(e episode) episode {
	for c.holds(e, resolved) || c.holds(e, lapsed) {
		e.Run++
	}
	latest := e.periodAt(c.now)
	for period := max(0, latest-1); period <= latest; period++ {
		if c.holds(e, period) {
			e.Live, e.Period = append(e.Live, e.reference(period)), period
		}
	}
	return e
}

func (c *change) raise(e *episode, period int) error {
	own := e.reference(period)
	if e.Run > 0 && len(e.Live) == 0 {
		// It must not seem older than the all-clear before it.
		own.Sent = c.now.UTC().Truncate(time.Second)
	}
	err := c.write(*e, own, nil)
	e.Live, e.Period = append(slices.Clone(e.Live[max(0, len(e.Live)-1):]), own), period
	return err
}

func (c *change) end(key string, e episode, how string, when time.Time) error {
	if _, firing := c.current(key); firing || len(e.Live) > 0 {
		c.after[key] = nil
	}
	if len(e.Live) == 0 || c.holds(e, resolved) || c.holds(e, lapsed) {
		return nil
	}
	own := cap.Reference{Sender: e.Content.Sender, Identifier: e.identifier(how), Sent: when.UTC().Truncate(time.Second)}
	if latest := e.Live[len(e.Live)-1].Sent; own.Sent.Before(latest) {
		own.Sent = latest
	}
	return c.write(e, own, func(info *cap.Info) {
		info.ResponseType, info.Urgency, info.Instruction = []string{"AllClear"}, "Past", ""
		info.Headline = "All clear: " + info.Headline
		info.Description = "Prometheus reports that this alert has resolved."
		if how == lapsed {
			info.Description = "Prometheus stopped repeating this alert, so it counts as resolved."
		}
	})
}

// write adds one of the episode's messages, unless some site has written it already.
func (c *change) write(e episode, own cap.Reference, edit func(*cap.Info)) error {
	id := identity{own.Sender, own.Identifier}
	if c.written[id] || c.sink.Holds(id.sender, id.identifier) {
		return nil
	}
	a := e.Content
	a.Identifier, a.Sent, a.MsgType, a.References = own.Identifier, own.Sent, "Alert", e.Live
	if len(e.Live) > 0 {
		a.MsgType = "Update"
	}
	// Two starts less than startsAlike apart share one of these names.
	slot := e.Start.Unix() / int64(startsAlike.Seconds())
	a.Incidents = []string{fmt.Sprintf("prometheus-%s-%d", e.Key, slot), fmt.Sprintf("prometheus-%s-%d", e.Key, slot+1)}
	a.Info = slices.Clone(a.Info)
	a.Info[0].Expires = own.Sent.Add(2 * renewEvery)
	if edit != nil {
		edit(&a.Info[0])
	}
	data, err := cap.Write(&a)
	if err != nil {
		return err
	}
	result, err := cap.Read(data, cap.Options{})
	c.documents, c.written[id] = append(c.documents, result.Documents...), err == nil
	return err
}
