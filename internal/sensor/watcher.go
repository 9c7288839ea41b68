package sensor

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/cap"
	"alertnet/internal/source"
)

const (
	// checkpointEvery spares the disk a write for every poll that changes nothing.
	checkpointEvery = 5 * time.Minute
	// An entry is submitted once it has this many documents or states. A
	// sensor's state and its alerts are never split.
	entryDocuments = 256
	entryStates    = 2048
	submitTimeout  = 30 * time.Second
)

// A watcher polls one rule. It outlives reloads, which only replace its plan.
type watcher struct {
	site    string
	sink    source.Sink
	shelves Shelves
	log     logrus.FieldLogger
	stop    func() // set while it runs; guarded by Manager.applying

	subscription *subscription // guarded by Manager.applying

	// writing is held from reading a state until its successor is stored.
	writing    sync.Mutex
	unsure     bool // a failed Submit may yet have been stored
	retired    bool
	checkpoint time.Time
	inlet      inlet

	// What follows is changed holding both locks, and read holding either, so
	// that a slow disk never delays a reader.
	mu      sync.RWMutex
	plan    *plan
	states  map[string]state
	recent  map[string]recent
	rows    map[string]lastRow
	health  source.Health
	failure string
}

func (w *watcher) start(p *plan) {
	if p.Source != fromMQTT {
		w.unsubscribe()
	}
	w.writing.Lock()
	w.mu.Lock()
	if w.plan, w.health.Caution = p, ""; p.blind() {
		w.health.Caution = blindSpot
	}
	w.mu.Unlock()
	w.writing.Unlock()
	if p.database.HoldsPassword() {
		w.log.Warn("the database address holds a password: move it to password: {env: NAME} or {file: PATH}")
	}
	if p.blind() {
		w.log.Warn(blindSpot)
	}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	w.subscribe(p)
	if p.Source == fromSQL {
		running.Go(func() { w.run(ctx, p) })
	} else {
		running.Go(func() { w.follow(ctx, p) })
	}
	w.stop = func() {
		cancel()
		running.Wait()
		w.stop = nil
	}
}

func (w *watcher) run(ctx context.Context, p *plan) {
	ticker := time.NewTicker(p.every)
	defer ticker.Stop()
	var resume time.Time
	for warned := false; ; {
		since := resume
		if since.IsZero() {
			w.mu.RLock()
			since = p.since(w.states[wholeRule], time.Now())
			w.mu.RUnlock()
		}
		result := p.poll(ctx, since)
		if ctx.Err() != nil {
			return
		}
		if len(result.missing) > 0 && !warned {
			warned = true
			w.log.Warn(missingColumns(result.missing))
		}
		resume = time.Time{}
		if w.judge(result) && !result.resume.IsZero() {
			resume = result.resume
			continue
		}
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

func missingColumns(names []string) string {
	return "a template names {" + strings.Join(names, "}, {") + "}, which the query does not return"
}

// judge applies one poll, and reports whether all that it read has been dealt with.
func (w *watcher) judge(result poll) bool {
	w.writing.Lock()
	defer w.writing.Unlock()
	behind, err := w.apply(result)
	return err == nil && !behind
}

// apply needs writing to be held.
func (w *watcher) apply(result poll) (behind bool, err error) {
	if err = w.recoverStates(); err == nil {
		result.shelves = w.shelves.Of(w.plan.Name)
		outcomes := w.plan.judgePoll(w.site, w.states, result)
		w.plan.keep(outcomes, result)
		behind = outcomes[len(outcomes)-1].behind
		// The rule's record says how far every sensor has been judged, so it is
		// stored only together with all of them.
		all := outcomes[len(outcomes)-1].urgent || time.Since(w.checkpoint) >= checkpointEvery
		if err = w.commit(outcomes, all); err == nil && all {
			w.checkpoint = time.Now()
		}
	}
	w.report(result, err)
	return behind, err
}

// recoverStates returns to what the disk says after a write of unknown fate,
// so that an alert is neither lost nor raised twice.
func (w *watcher) recoverStates() error {
	if !w.unsure {
		return nil
	}
	states, err := loadStates(w.sink, w.plan.Name)
	if err != nil {
		return err
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.states, w.unsure = states, false
	return nil
}

// commit stores the urgent outcomes, or all, and only then lets them take effect.
func (w *watcher) commit(outcomes []outcome, all bool) error {
	entry, from := source.Entry{State: map[string][]byte{}}, 0
	for i, o := range outcomes {
		if o.urgent || all {
			if err := o.addTo(&entry, w.plan.Name); err != nil {
				return err
			}
		}
		if len(entry.Documents) < entryDocuments && len(entry.State) < entryStates && i < len(outcomes)-1 {
			continue
		}
		if err := w.submit(entry); err != nil {
			return err
		}
		w.adopt(outcomes[from : i+1])
		entry, from = source.Entry{State: map[string][]byte{}}, i+1
	}
	return nil
}

func (o outcome) addTo(entry *source.Entry, rule string) (err error) {
	for _, a := range o.alerts {
		document, err := publish(a)
		if err != nil {
			return err
		}
		entry.Documents = append(entry.Documents, document)
	}
	var data []byte
	if !o.forgotten {
		data, err = o.state.encode()
	}
	entry.State[rulePrefix(rule)+o.sensor] = data
	return err
}

// publish reads back what it wrote, so that the site holds the very alert that
// any other reader of those bytes would.
func publish(a *cap.Alert) (cap.Document, error) {
	data, err := cap.Write(a)
	if err != nil {
		return cap.Document{}, fmt.Errorf("write alert %s: %w", a.Identifier, err)
	}
	read, err := cap.Read(data, cap.Options{})
	if err != nil {
		return cap.Document{}, fmt.Errorf("read back alert %s: %w", a.Identifier, err)
	}
	return read.Documents[0], nil
}

func (w *watcher) submit(entry source.Entry) error {
	if len(entry.State) == 0 {
		return nil
	}
	// A reload or a shutdown does not cancel this: it waits to know the result.
	ctx, cancel := context.WithTimeout(context.Background(), submitTimeout)
	defer cancel()
	if err := w.sink.Submit(ctx, entry); err != nil {
		w.unsure = true
		return fmt.Errorf("store alerts and state: %w", err)
	}
	for _, document := range entry.Documents {
		w.log.WithFields(logrus.Fields{"identifier": document.Alert.Identifier, "type": document.Alert.MsgType}).Info("sensor message sent")
	}
	return nil
}

func (w *watcher) adopt(outcomes []outcome) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, o := range outcomes {
		w.health.Alerts += uint64(len(o.alerts))
		if o.forgotten {
			delete(w.states, o.sensor)
			delete(w.recent, o.sensor)
			delete(w.rows, o.sensor)
		} else {
			w.states[o.sensor] = o.state
		}
	}
}

func (w *watcher) report(result poll, storing error) {
	w.mu.Lock()
	for name, rows := range result.rows {
		if s, known := w.states[name]; known {
			w.recent[name] = w.recent[name].with(rows, s.Last.Time)
			if len(rows) > 0 && len(result.columnNames) > 0 {
				w.rows[name] = lastRow{result.columnNames, rows[len(rows)-1].columns}
			}
		}
	}
	before, trouble := w.health.Error, cmp.Or(w.states[wholeRule].Trouble, w.states[wholeRule].absent)
	if storing != nil {
		trouble = storing.Error()
	} else if result.failure == "" {
		w.health.LastSuccess = result.ended
	}
	w.failure, w.health.Error, w.health.OK = result.failure, trouble, trouble == ""
	w.mu.Unlock()
	if trouble != before && trouble != "" {
		w.log.WithField("cause", trouble).Warn("sensor rule is not working")
	} else if trouble == "" && before != "" && before != notPolled {
		w.log.Info("sensor rule works again")
	}
}

// retire stops polling and stores what was waiting for a checkpoint.
func (w *watcher) retire() error {
	w.stop()
	w.unsubscribe()
	w.writing.Lock()
	defer w.writing.Unlock()
	w.retired = true
	if w.unsure {
		return nil // The disk may be ahead of memory.
	}
	names, _ := sensorNames(w.states, poll{})
	outcomes := make([]outcome, 0, len(names)+1)
	for _, name := range append(names, wholeRule) {
		outcomes = append(outcomes, outcome{sensor: name, state: w.states[name]})
	}
	return w.commit(outcomes, true)
}
