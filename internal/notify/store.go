package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"alertnet/internal/source"
)

const (
	trackPrefix = "notify/track/"
	sharersKey  = "notify/sharers"
	// maxTracksPerWrite keeps one write to the store modest.
	maxTracksPerWrite = 500
)

type storedSharers struct {
	Version int                `json:"v"`
	Sites   map[string]*sharer `json:"sites"`
}

func (l *loop) load() error {
	stored, err := l.sink.State("notify/")
	if err != nil {
		return err
	}
	for key, value := range stored {
		if id, isTrack := strings.CutPrefix(key, trackPrefix); isTrack {
			tr := &track{id: id}
			err = decode(value, tr)
			l.ledger.tracks[id] = tr
			l.ledger.touch(tr)
		} else if key == sharersKey {
			err = decode(value, &storedSharers{Sites: l.turns.sharers})
		}
		if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
	}
	clear(l.ledger.unsaved)
	return nil
}

// publish takes a record in here at once, and queues it for the other sites.
func (l *loop) publish(record Record, now time.Time) {
	record.Version = formatVersion
	record.Time = later(now.UTC(), l.turns.sharer(l.turns.self).Latest.Add(time.Microsecond))
	l.turns.learn(l.turns.self, record, now)
	l.sharersUnsaved = true
	if data, err := json.Marshal(record); err == nil && len(l.outbox) < maxInbox {
		l.outbox = append(l.outbox, data)
	}
}

// write publishes before it saves: after a crash between the two, the replayed record clears the queue.
func (l *loop) write(ctx context.Context) {
	var err error
	for len(l.outbox) > 0 && err == nil {
		if err = l.site.Publish(ctx, l.outbox[0]); err == nil {
			l.outbox = l.outbox[1:]
		}
	}
	if saveErr := l.save(ctx); saveErr != nil {
		err = saveErr
	}
	if err == nil {
		l.lastWriteFailure = nil
		return
	}
	if l.lastWriteFailure == nil && ctx.Err() == nil {
		l.log.WithError(err).Error("could not store notifications; they are still sent")
	}
	l.writeFailed, l.lastWriteFailure = time.Now(), fmt.Errorf("store notifications: %w", err)
}

func (l *loop) save(ctx context.Context) (err error) {
	for len(l.ledger.unsaved) > 0 || l.sharersUnsaved {
		state := map[string][]byte{}
		var ids []string
		for id := range l.ledger.unsaved {
			var value []byte
			if tr := l.ledger.tracks[id]; tr != nil {
				if value, err = json.Marshal(tr); err != nil {
					return err
				}
			}
			state[trackPrefix+id] = value
			if ids = append(ids, id); len(ids) == maxTracksPerWrite {
				break
			}
		}
		// The sharers mark records as read, so they go with the last of those records' effects.
		last := len(ids) == len(l.ledger.unsaved)
		if last {
			if state[sharersKey], err = json.Marshal(storedSharers{formatVersion, l.turns.sharers}); err != nil {
				return err
			}
		}
		if err = l.sink.Submit(ctx, source.Entry{State: state}); err != nil {
			return err
		}
		for _, id := range ids {
			delete(l.ledger.unsaved, id)
		}
		l.sharersUnsaved = !last
	}
	return nil
}
