package notify

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"alertnet/internal/source"
	"alertnet/internal/times"
)

const (
	trackPrefix = "notify/track/"
	toldPrefix  = "notify/told/"
	sharersKey  = "notify/sharers"
	// maxKeysPerWrite keeps one write to the store modest.
	maxKeysPerWrite = 500
)

type storedSharers struct {
	Version int                `json:"v"`
	Sites   map[string]*sharer `json:"sites"`
}

type storedWarning struct {
	Version int                 `json:"v"`
	Told    map[string]coverage `json:"told"`
	Faded   time.Time           `json:"faded,omitzero"`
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
		} else if id, isTold := strings.CutPrefix(key, toldPrefix); isTold {
			warned := l.ledger.watch.warning(id)
			read := storedWarning{Told: warned.told}
			err = decode(value, &read)
			warned.faded = read.Faded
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
	record.Time = times.Later(now.UTC(), l.turns.sharer(l.turns.self).Latest.Add(time.Microsecond))
	l.turns.learn(l.turns.self, record, now)
	l.sharersUnsaved = true
	if data, err := json.Marshal(record); err == nil && len(l.outbox) < maxInbox {
		l.outbox = append(l.outbox, data)
	}
}

// write publishes before it saves: after a crash between the two, the replayed record clears the queue.
// Records that are left at the given time wait for the next step, so that a burst of them holds up no page.
func (l *loop) write(ctx context.Context, until time.Time) {
	var err error
	for len(l.outbox) > 0 && err == nil {
		if err = l.site.Publish(ctx, l.outbox[0]); err == nil {
			l.outbox = l.outbox[1:]
		}
		if time.Now().After(until) {
			break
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

// save writes the queues before what they tell, so that a crash between the two repeats news and hides none.
func (l *loop) save(ctx context.Context) (err error) {
	tracks, warnings := l.ledger.unsaved, l.ledger.watch.unsaved
	for len(tracks)+len(warnings) > 0 || l.sharersUnsaved {
		state := map[string][]byte{}
		trackIDs, trackErr := fill(state, trackPrefix, tracks, func(id string) (any, bool) {
			return l.ledger.tracks[id], l.ledger.tracks[id] != nil
		})
		warningIDs, warningErr := fill(state, toldPrefix, warnings, func(id string) (any, bool) {
			warned := cmp.Or(l.ledger.watch.warnings[id], &warning{})
			return storedWarning{formatVersion, warned.told, warned.faded}, len(warned.told) > 0 || !warned.faded.IsZero()
		})
		// The sharers mark records as read, so they go with the last of those records' effects.
		last := len(state) == len(tracks)+len(warnings)
		if last {
			state[sharersKey], err = json.Marshal(storedSharers{formatVersion, l.turns.sharers})
		}
		if err = cmp.Or(trackErr, warningErr, err); err != nil {
			return err
		}
		if err = l.sink.Submit(ctx, source.Entry{State: state}); err != nil {
			return err
		}
		for _, id := range trackIDs {
			delete(tracks, id)
		}
		for _, id := range warningIDs {
			delete(warnings, id)
		}
		l.sharersUnsaved = !last
	}
	return nil
}

// fill adds unsaved values to a write until it is full, and returns their IDs. One that is not kept is deleted.
func fill(state map[string][]byte, prefix string, unsaved map[string]bool, get func(string) (value any, kept bool)) (ids []string, err error) {
	for id := range unsaved {
		if len(state) >= maxKeysPerWrite || err != nil {
			break
		}
		state[prefix+id], ids = nil, append(ids, id)
		if value, kept := get(id); kept {
			state[prefix+id], err = json.Marshal(value)
		}
	}
	return ids, err
}
