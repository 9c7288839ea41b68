package notify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/internal/alert"
	"alertnet/internal/model"
	"alertnet/internal/source"
)

// maxInbox bounds the records waiting to be read. Further ones are dropped, which risks only duplicates.
const maxInbox = 200_000

// A Notifier sends a site's notifications. Make one with New, Apply the
// receivers, replay stored records into Deliver, and then Start it.
type Notifier struct {
	site Site
	sink source.Sink
	log  logrus.FieldLogger
	// replayed holds each site's newest record as of New. It is never written again.
	replayed map[string]time.Time
	enabled  atomic.Bool
	started  atomic.Bool
	wake     chan struct{}
	leaves   chan chan struct{}
	loop     *loop

	stop    context.CancelFunc
	ctx     context.Context
	running sync.WaitGroup

	mu      sync.Mutex
	inbox   inbox
	outlets []*outlet
	// trouble is why the notifier as a whole is unwell.
	trouble error
}

// An inbox is what callers have left for the loop.
type inbox struct {
	changed   map[string]bool
	records   []heard
	idle      map[string]uint64
	owners    []ownerChange
	bulletins []Bulletin
}

type heard struct {
	site   string
	record Record
}

// An outlet is a configured receiver.
type outlet struct {
	name    string
	route   *route
	channel channel
	timeout time.Duration
	// health is guarded by Notifier.mu.
	health source.Health
}

// New loads the queue and what is known of other sites. It calls only ID of the site.
func New(site Site, sink source.Sink, log logrus.FieldLogger) (*Notifier, error) {
	n := &Notifier{site: site, sink: sink, log: log, replayed: map[string]time.Time{}, wake: make(chan struct{}, 1), leaves: make(chan chan struct{})}
	n.loop = newLoop(n)
	if err := n.loop.load(); err != nil {
		return nil, fmt.Errorf("load the notification queue: %w", err)
	}
	for id, s := range n.loop.turns.sharers {
		n.replayed[id] = s.Latest
	}
	n.ctx, n.stop = context.WithCancel(context.Background())
	return n, nil
}

// Apply replaces the receivers, reading their secrets. On an error the old ones
// stay. Afterwards the caller names every live incident to Changed.
func (n *Notifier) Apply(receivers []Receiver, hazards *alert.Hazards) error {
	var outlets []*outlet
	for _, r := range receivers {
		o, err := newOutlet(r)
		if err == nil {
			err = r.Filter.CheckHazards(hazards)
		}
		if slices.ContainsFunc(outlets, func(other *outlet) bool { return other.name == r.Name }) {
			err = errors.New("the name is used twice")
		}
		if err != nil {
			return fmt.Errorf("receiver %q: %w", r.Name, err)
		}
		o.route.hazards = hazards
		outlets = append(outlets, o)
	}
	n.mu.Lock()
	for _, o := range outlets {
		for _, old := range n.outlets {
			if old.name == o.name && old.health.Kind == o.health.Kind {
				o.health = old.health
			}
		}
	}
	n.outlets = outlets
	n.enabled.Store(len(outlets) > 0)
	n.mu.Unlock()
	n.nudge()
	return nil
}

// Start begins sending. Call it once, when the site can answer and publish.
func (n *Notifier) Start() {
	n.started.Store(true)
	n.running.Go(func() { n.loop.run(n.ctx) })
}

// Close stops sending and saves the queue. Call it while the sink still works.
func (n *Notifier) Close() {
	n.stop()
	n.running.Wait()
}

// Changed says that an incident may have changed. It never blocks.
func (n *Notifier) Changed(incident string) {
	if !n.enabled.Load() {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.inbox.changed == nil {
		n.inbox.changed = map[string]bool{}
	}
	n.inbox.changed[incident] = true
}

// Displaced says that an incident has passed from former to now without former's asking. It never
// blocks. A repeat is harmless, and a call before Start is taken for a replay and ignored.
func (n *Notifier) Displaced(incident string, former, now model.Owner) {
	n.ownerChanged(ownerChange{Displaced, incident, former, now})
}

// Owned says that someone has taken an incident or, if handedBy is not empty, been handed it. It is called as Displaced is.
func (n *Notifier) Owned(incident string, now model.Owner, handedBy string) {
	kind := Taken
	if handedBy != "" {
		kind = Handed
	}
	n.ownerChanged(ownerChange{kind, incident, model.Owner{By: handedBy}, now})
}

func (n *Notifier) ownerChanged(c ownerChange) {
	if !n.enabled.Load() || !n.started.Load() {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if len(n.inbox.owners) < maxInbox {
		n.inbox.owners = append(n.inbox.owners, c)
	}
}

// Enabled reports whether there is any receiver, so that a caller can skip working out what changed.
func (n *Notifier) Enabled() bool { return n.enabled.Load() }

// Idle says that the given view has voted a site idle. It never blocks.
func (n *Notifier) Idle(site string, view uint64) {
	if !n.enabled.Load() {
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.inbox.idle == nil {
		n.inbox.idle = map[string]uint64{}
	}
	n.inbox.idle[site] = max(n.inbox.idle[site], view)
}

// Deliver takes a record that a site published, new or replayed. It never blocks.
func (n *Notifier) Deliver(site string, data []byte) {
	record, err := DecodeRecord(data)
	if err != nil {
		n.log.WithField("site", site).WithError(err).Warn("ignoring a notification record, so a receiver may be told twice")
		return
	}
	if !record.Time.After(n.replayed[site]) {
		return
	}
	n.mu.Lock()
	if len(n.inbox.records) < maxInbox {
		n.inbox.records = append(n.inbox.records, heard{site, record})
	}
	n.mu.Unlock()
	n.nudge()
}

// Heard returns the time on the last of a site's records that had been taken in before New. Deliver needs only later ones.
func (n *Notifier) Heard(site string) time.Time { return n.replayed[site] }

func (n *Notifier) nudge() {
	select {
	case n.wake <- struct{}{}:
	default:
	}
}

// Try sends one test notification, whatever the receiver's route, and does not retry.
func Try(ctx context.Context, site string, r Receiver) error {
	o, err := newOutlet(r)
	if err != nil {
		return err
	}
	return o.send(ctx, trialMessage(site, r.Name, time.Now()))
}

func newOutlet(r Receiver) (*outlet, error) {
	if err := r.Validate(); err != nil {
		return nil, err
	}
	o := &outlet{name: r.Name, timeout: r.Timeout.Or(defaultTimeout), health: source.Health{Name: r.Name, OK: true, Untried: true}}
	var err error
	if o.route, err = newRoute(r); err != nil {
		return nil, err
	}
	switch {
	case r.Email != nil:
		o.health.Kind = "email"
		o.channel, err = newMailer(*r.Email, r.CAFile)
	case len(r.Command) > 0:
		o.health.Kind, o.channel = "command", command(r.Command)
	default:
		o.health.Kind = cmp.Or(strings.ToLower(r.Service), "webhook")
		o.channel, err = newWebhook(r)
	}
	return o, err
}

// A channel makes one attempt at a delivery. Its errors hold no secret.
type channel interface {
	send(ctx context.Context, m message) error
}

func (o *outlet) send(ctx context.Context, m message) error {
	ctx, cancel := context.WithTimeout(ctx, o.timeout)
	defer cancel()
	err := o.channel.send(ctx, m.linked(o.route))
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) && !errors.As(err, new(deferredError)) {
		return fmt.Errorf("not done within %v", o.timeout)
	}
	return err
}
