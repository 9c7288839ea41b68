package feed

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/internal/source"
	"alertnet/internal/textfile"
)

const (
	// maxFiring bounds the alerts that fire at once. Further ones are refused.
	maxFiring   = 10_000
	lapsesEvery = 500 * time.Millisecond

	episodePrefix  = "prometheus/"
	episodeVersion = 1
)

// prometheus takes Alertmanager's place as a receiver of alerts.
type prometheus struct {
	sink    source.Sink
	health  *health
	started time.Time

	mu       sync.Mutex
	config   PrometheusConfig
	episodes map[string]episode
}

func newPrometheus(sink source.Sink, log logrus.FieldLogger, now time.Time) (*prometheus, error) {
	p := &prometheus{sink: sink, health: newHealth("prometheus", "prometheus", log), started: now, episodes: map[string]episode{}}
	stored, err := sink.State(episodePrefix)
	if err != nil {
		return nil, fmt.Errorf("load Prometheus's alerts: %w", err)
	}
	for key, value := range stored {
		var e episode
		if err := json.Unmarshal(value, &e); err != nil {
			return nil, fmt.Errorf("load %s: %w", key, err)
		}
		if e.Version != episodeVersion {
			return nil, fmt.Errorf("load %s: it has format %d, but this program reads %d: upgrade it", key, e.Version, episodeVersion)
		}
		p.episodes[strings.TrimPrefix(key, episodePrefix)] = e
	}
	return p, nil
}

func (p *prometheus) configure(c PrometheusConfig) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.config = c
}

func (p *prometheus) serve(ctx context.Context, w http.ResponseWriter, posted []byte) {
	status, err := p.answer(ctx, w, posted)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	body := map[string]string{}
	if err != nil {
		body["error"] = err.Error()
	}
	_ = json.NewEncoder(w).Encode(body) // The caller has gone if this fails.
}

func (p *prometheus) answer(ctx context.Context, w http.ResponseWriter, body []byte) (int, error) {
	var posted []json.RawMessage
	if err := json.Unmarshal(textfile.Clean(body), &posted); err != nil {
		return http.StatusBadRequest, fmt.Errorf("want a JSON array of alerts: %w", err)
	}
	// The write is not abandoned with the request, or memory and disk could disagree.
	refused, err := p.receive(context.WithoutCancel(ctx), posted, time.Now())
	if err != nil {
		p.health.report(false, err)
		w.Header().Set("Retry-After", "1")
		return http.StatusServiceUnavailable, err
	}
	p.health.report(true, refused)
	if refused != nil {
		return http.StatusBadRequest, refused
	}
	return http.StatusOK, nil
}

// receive stores the valid alerts, and names the first that is not.
func (p *prometheus) receive(ctx context.Context, posted []json.RawMessage, now time.Time) (refused, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	c := p.newChange(now)
	for i, raw := range posted {
		alert, err := parsePosted(raw)
		if err == nil {
			err = c.post(alert)
		}
		if err != nil && refused == nil {
			refused = fmt.Errorf("alert %d: %w", i+1, err)
		}
	}
	return refused, p.commit(ctx, c)
}

func (p *prometheus) watch(ctx context.Context) {
	for sleep(ctx, lapsesEvery) {
		if err := p.lapse(ctx, time.Now()); err != nil && ctx.Err() == nil {
			p.health.report(false, err)
		}
	}
}

// lapse ends the alerts whose endsAt has passed. A site that has just started
// cannot have heard their repeats, so it gives each a whole lease first.
func (p *prometheus) lapse(ctx context.Context, now time.Time) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	c := p.newChange(now)
	var failure error
	for key, e := range p.episodes {
		if now.After(e.Ends) && now.Sub(p.started) > min(e.Lease, p.config.ResolveTimeout.Or(defaultResolveTimeout)) {
			failure = errors.Join(failure, c.end(key, e, lapsed, e.Ends))
		}
	}
	return errors.Join(failure, p.commit(ctx, c))
}

func (p *prometheus) newChange(now time.Time) *change {
	return &change{
		config: p.config, sink: p.sink, log: p.health.log, now: now, before: p.episodes,
		after: map[string]*episode{}, written: map[identity]bool{},
	}
}

func (p *prometheus) commit(ctx context.Context, c *change) (err error) {
	if len(c.after) == 0 {
		return nil
	}
	state := map[string][]byte{}
	for key, e := range c.after {
		state[episodePrefix+key] = nil
		if e != nil {
			if state[episodePrefix+key], err = json.Marshal(e); err != nil {
				return err
			}
		}
	}
	if err := p.sink.Submit(ctx, source.Entry{Documents: c.documents, State: state}); err != nil {
		return fmt.Errorf("store alerts: %w", err)
	}
	for key, e := range c.after {
		if e == nil {
			delete(p.episodes, key)
		} else {
			p.episodes[key] = *e
		}
	}
	p.health.count(len(c.documents))
	return nil
}
