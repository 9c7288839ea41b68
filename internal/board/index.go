package board

import (
	"alertnet/cap"
	"alertnet/internal/alertlog"
	"alertnet/internal/event"
	"alertnet/internal/incident"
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
			_, digest := alertlog.PayloadOf(r.Event)
			return digest, nil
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

// IndexRecord adds a record to an index other than the board's. It ignores
// errors, which were logged when the record first arrived.
func IndexRecord(index *incident.Index, r store.Record) {
	switch kind, data := alertlog.PayloadOf(r.Event); kind {
	case alertlog.AlertPayload:
		_, _ = index.Add(r.Position, StampOf(r.Event), data)
	case alertlog.DecisionPayload:
		_, _ = index.Apply(StampOf(r.Event), alertlog.DecodeDecision(data).Action)
	}
}

// StampOf places an event in the order that all sites share.
func StampOf(e *event.Event) incident.Stamp { return incident.Stamp{Lamport: e.Lamport, Log: e.Log} }
