package engine

import (
	"slices"

	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// Finish ends a round, and returns how many events it stored. It keeps the order
// that the promises rest on: sync, send, apply, answer. After an error the engine
// is finished; replica.ErrDiverged asks for the store to be set aside.
func (e *Engine) Finish() (stored int, err error) {
	batch := e.Core.Flush()
	if batch.Err != nil {
		return 0, batch.Err
	}
	e.take(batch.Effects)
	records := make([]store.Record, len(batch.Append))
	for i, d := range batch.Append {
		records[i] = store.Record{Position: d.Position, Received: e.now.UnixMilli(), Event: d.Event}
	}
	regated := !e.Started() || slices.ContainsFunc(e.entries, changesGate)
	if err := e.sync(batch, records, regated); err != nil {
		return 0, err
	}
	if regated {
		e.gate.Store(e.Core.Gate())
		e.closeOutdated()
	}
	e.send(batch.Send, records)
	e.survey(batch.Surveys)
	if regated {
		// A site that is removed has been sent that news, if it is still linked.
		e.closeExpelled()
	}
	e.recent.Add(records...)
	e.publish()
	e.answer()
	return len(records), nil
}

func changesGate(entry Entry) bool {
	switch entry.Effect.(type) {
	case replica.Installed, replica.Retired, replica.Regated:
		return true
	}
	return false
}

func (e *Engine) sync(batch replica.Batch, records []store.Record, regated bool) error {
	if joining := e.Core.Joining(); joining != e.joining {
		var value codec.Writer
		if e.joining = joining; joining != 0 {
			value.Word(joining)
		}
		e.local[joiningName] = value
	}
	if len(records) > 0 || len(e.local) > 0 {
		if err := e.store.Commit(store.Write{Records: records, Log: batch.Log, Local: e.local}); err != nil {
			return err
		}
		clear(e.local)
	}
	if batch.Executed != e.executed || len(records) > 0 {
		e.executed = batch.Executed
		if err := e.store.NoteExecuted(e.Core.Position(), batch.Executed); err != nil {
			return err
		}
	}
	if regated {
		if err := e.remember(); err != nil {
			return err
		}
	}
	if !e.marked && !e.Core.Suspect() {
		e.marked = true
		return e.store.Mark()
	}
	return nil
}

// remember comes before any other site hears of a view from this one.
func (e *Engine) remember() error {
	past := e.Core.Past()
	if past.Network == e.past.Network && slices.Equal(past.Sites, e.past.Sites) {
		return nil
	}
	e.past = past
	return e.cfg.Remember(past)
}

func (e *Engine) publish() {
	if len(e.entries) == 0 {
		return
	}
	for _, f := range e.feeds {
		f.push(e.entries)
	}
	for _, entry := range e.entries {
		for _, watcher := range e.watchers {
			watcher(entry)
		}
		switch effect := entry.Effect.(type) {
		case *replica.Execution:
			e.endCall(effect.Call.ID, entry)
		case replica.Voided:
			e.endCall(effect.Call, entry)
		}
	}
	clear(e.entries)
	e.entries = e.entries[:0]
}

func (e *Engine) endCall(id event.ID, entry Entry) {
	if done := e.calls[id]; done != nil {
		delete(e.calls, id)
		e.AfterSync(func() { done(entry) })
	}
}

func (e *Engine) answer() {
	for _, answer := range e.afterSync {
		answer()
	}
	clear(e.afterSync)
	e.afterSync = e.afterSync[:0]
}
