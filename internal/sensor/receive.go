package sensor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"sync"
	"time"

	"alertnet/internal/sensor/intake"
	"alertnet/internal/sensor/mqtt"
	"alertnet/internal/sensor/query"
)

var errRetired = errors.New("the rule has just been stopped")

// An inlet is what a watcher knows of a source that speaks when it likes. It is guarded by watcher.writing.
type inlet struct {
	// connecting lasts until the broker has answered or failed for the first time.
	connecting bool
	failure    string
	// problem is about the last message that was left out, and is shown until problemEnds.
	problem     string
	problemEnds time.Time
}

// A subscription is a watcher's connection to a broker.
type subscription struct {
	config mqtt.Config
	stop   func()
}

// subscribe keeps a connection whose settings are unchanged, since a broker holds nothing of QoS 0 for later.
func (w *watcher) subscribe(p *plan) {
	config := p.broker(w.site)
	if w.subscription != nil && reflect.DeepEqual(w.subscription.config, config) {
		return
	}
	w.unsubscribe()
	w.writing.Lock()
	w.inlet = inlet{connecting: p.Source == fromMQTT}
	w.writing.Unlock()
	if p.Source != fromMQTT {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { mqtt.Listen(ctx, config, receiver{w}) })
	w.subscription = &subscription{config, func() {
		cancel()
		running.Wait()
	}}
}

func (w *watcher) unsubscribe() {
	if w.subscription != nil {
		w.subscription.stop()
		w.subscription = nil
	}
}

// A receiver is a watcher as an intake.Receiver.
type receiver struct{ *watcher }

func (r receiver) Linked(err error) {
	r.writing.Lock()
	r.inlet.connecting, r.inlet.failure = false, ""
	if err != nil {
		r.inlet.failure = query.Text(err.Error())
	}
	r.writing.Unlock()
	r.tick()
}

func (r receiver) Receive(batch intake.Batch) error {
	r.writing.Lock()
	defer r.writing.Unlock()
	g, err := r.gatherAll(batch.Rows)
	if err != nil {
		return err
	}
	for _, problem := range append(batch.Problems, g.leftOut()) {
		if problem != "" {
			// One stray message raises no fault alert; a stream of them does.
			r.inlet.problem, r.inlet.problemEnds = query.Text(problem), time.Now().Add(r.plan.faultAfter/2)
		}
	}
	r.inlet.failure = ""
	return r.judgeWhole(g.finish(false))
}

// gatherAll needs writing to be held, as does judgeWhole.
func (w *watcher) gatherAll(rows []intake.Row) (*gathering, error) {
	if w.retired {
		return nil, errRetired
	} else if err := w.recoverStates(); err != nil {
		return nil, err
	}
	g := w.plan.gather(w.states, w.plan.since(w.states[wholeRule], time.Now()))
	for _, row := range rows {
		g.take(row)
	}
	return g, nil
}

// judgeWhole leaves nothing for the next poll, which would not have it again.
func (w *watcher) judgeWhole(result poll) error {
	if time.Now().Before(w.inlet.problemEnds) {
		result.defect = w.inlet.problem
	}
	if names, _ := sensorNames(w.states, result); len(names)+len(w.plan.Expect) == 0 {
		result.defect = cmp.Or(result.defect, "no reading has arrived yet")
	}
	for {
		if behind, err := w.apply(result); err != nil || !behind {
			return err
		}
	}
}

// tick lets time pass for a rule whose readings are sent to it.
func (w *watcher) tick() {
	w.writing.Lock()
	defer w.writing.Unlock()
	if w.inlet.connecting {
		return
	}
	g, err := w.gatherAll(nil)
	switch {
	case err != nil:
		w.report(poll{}, err)
	case w.inlet.failure != "":
		_ = w.judgeWhole(g.failed(errors.New(w.inlet.failure))) // It shows in the rule's health.
	default:
		_ = w.judgeWhole(g.finish(true))
	}
}

// follow does for the other sources what run does for SQL.
func (w *watcher) follow(ctx context.Context, p *plan) {
	ticker := time.NewTicker(p.every)
	defer ticker.Stop()
	for {
		if p.poller == nil {
			w.tick()
		} else {
			w.ask(ctx, p)
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func (w *watcher) ask(ctx context.Context, p *plan) {
	w.mu.RLock()
	states := maps.Clone(w.states)
	w.mu.RUnlock()
	result := p.fetch(ctx, states, p.since(states[wholeRule], time.Now()))
	if ctx.Err() != nil {
		return
	}
	for _, warning := range result.warnings {
		w.log.Warn(query.Text(warning))
	}
	w.writing.Lock()
	defer w.writing.Unlock()
	for name := range result.rows {
		_, known := w.states[name]
		if _, fresh := result.kept[name]; !known && !fresh {
			delete(result.rows, name) // It was forgotten during the poll.
		}
	}
	if w.judgeWhole(result) == nil && result.failure == "" {
		p.poller.Done()
	}
}

// keep puts each sensor's newest row in its state. One that is to be acknowledged cannot wait for a checkpoint.
func (p *plan) keep(outcomes []outcome, result poll) {
	for i := range outcomes {
		o := &outcomes[i]
		if row, arrived := result.kept[o.sensor]; arrived {
			o.state.Row, o.urgent = row, o.urgent || p.poller == nil
		} else if p.Source == fromSQL {
			o.state.Row = nil
		}
	}
}

func (p *plan) untried() string {
	return fmt.Sprintf("its readings are sent to a running site (source: %s), so only its settings were checked", p.Source)
}
