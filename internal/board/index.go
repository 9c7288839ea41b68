package board

import (
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/ownership"
	"alertnet/internal/store"
)

// NewIndex returns an empty index that loads from a store what it does not keep.
func NewIndex(db *store.Store) *incident.Index {
	return incident.NewIndex(incident.Loader{
		Digest: func(position uint64) ([]byte, error) {
			r, err := db.Header(position)
			if err != nil {
				return nil, err
			}
			return digestOf(db, r), nil
		},
		Alert: func(position uint64) (*cap.Alert, int, error) {
			r, err := db.Header(position)
			if err != nil {
				return nil, 0, err
			}
			document, err := alertlog.Read(db, r)
			return document.Alert, r.BodySize, err
		},
	})
}

// digestOf reads an alert again if its digest is of the first format. If the alert is damaged, the digest must do.
func digestOf(db *store.Store, r store.Record) []byte {
	_, digest := alertlog.PayloadOf(r.Event)
	if incident.IsFirstDigest(digest) {
		if document, err := alertlog.Read(db, r); err == nil {
			return incident.Reread(digest, document.Alert)
		}
	}
	return digest
}

// IndexRecord adds a record to an index other than the board's. It ignores
// errors, which were logged when the record first arrived.
func IndexRecord(index *incident.Index, db *store.Store, r store.Record) {
	switch kind, data := alertlog.PayloadOf(r.Event); kind {
	case alertlog.AlertPayload:
		_, _, _ = index.Add(r.Position, StampOf(r.Event), digestOf(db, r))
	case alertlog.DecisionPayload:
		_, _ = index.Apply(StampOf(r.Event), alertlog.DecodeDecision(data).Action)
	default:
		settle(index, r.Event)
	}
}

// settle tells the index of a select of incidents, and returns the alerts that it names.
func settle(index *incident.Index, e *event.Event) []alert.ID {
	alerts, asOne := ownership.Selected(e)
	if len(alerts) == 0 {
		return nil
	}
	return index.Settle(StampOf(e), alerts, asOne)
}

// StampOf places an event in the order that all sites share.
func StampOf(e *event.Event) incident.Stamp {
	return incident.Stamp{Lamport: e.Lamport, Log: e.Log, Time: time.UnixMilli(e.Time), Executed: e.Executed}
}
