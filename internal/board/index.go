package board

import (
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/checkpoint"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/ownership"
	"alertnet/internal/store"
)

// openIndex returns the index in a space, which loads from the store what it does not keep.
func (b *Board) openIndex(space checkpoint.Space) (*incident.Index, error) {
	db := b.store
	return incident.OpenIndex(incident.Loader{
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
	}, indexDisk{space, b.checkpoint})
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

// settle tells the index of a select of incidents, and returns the alerts that it names.
func settle(index *incident.Index, e *event.Event) []alert.ID {
	alerts, asOne := ownership.Selected(e)
	if len(alerts) > 0 {
		index.Settle(StampOf(e), alerts, asOne)
	}
	return alerts
}

// StampOf places an event in the order that all sites share.
func StampOf(e *event.Event) incident.Stamp {
	return incident.Stamp{Lamport: e.Lamport, Log: e.Log, Time: time.UnixMilli(e.Time), Executed: e.Executed}
}
