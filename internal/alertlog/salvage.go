package alertlog

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/replica"
	"alertnet/internal/source"
	"alertnet/internal/store"
)

// urgentAge is how far back a site that is alone salvages alerts, for its own operators' sake.
const urgentAge = 48 * time.Hour

var errNotRefilled = errors.New("the site has yet to refill")

// Salvage issues again what a store that was set aside holds and the network lacks.
// Only a site that has refilled can tell what that is. The store may be another
// network's, so it gives only those changes to staff that knowsStaff accepts.
// The database's appended rows wait while frozen, which is called in the loop, is true.
func (l *Log) Salvage(knowsStaff func(payload []byte) bool, frozen func() bool) {
	if !l.host.Dir.NeedsSalvage() {
		return
	}
	refilled, err := l.awaitRefill(2 * l.host.Timing.Silence())
	if err == nil && !refilled {
		since := l.host.Now().Add(-urgentAge).UnixMilli()
		l.offerFormer(func(former *store.Store) error {
			_ = l.rescue(former, nil, func(r store.Record, kind PayloadKind) bool { return kind == AlertPayload && r.Received >= since })
			return errNotRefilled
		})
		_, err = l.awaitRefill(math.MaxInt64)
	}
	if err == nil {
		l.offerFormer(func(former *store.Store) error { return l.rescueAll(former, knowsStaff, frozen) })
	}
}

func (l *Log) offerFormer(rescue func(*store.Store) error) {
	damaged, err := l.host.Dir.Salvage(rescue)
	for _, path := range damaged {
		l.host.Warnings.Raise("salvage", "part of the former store could not be read, so alerts that only it held may be lost: keep "+path, 7*24*time.Hour)
	}
	if err != nil && !errors.Is(err, errNotRefilled) && l.host.Err() == nil {
		l.host.Log.WithError(err).Error("the former store has not been salvaged; the next start tries again")
	}
}

// awaitRefill returns once the peers have sent what they have, or none has been in reach for a time.
func (l *Log) awaitRefill(patience time.Duration) (refilled bool, err error) {
	core := l.host.Engine.Core
	position, busy, accompanied, checked := uint64(0), time.Now(), time.Now(), time.Time{}
	err = l.host.Until(l.host.Context(), func() bool {
		if time.Since(checked) < l.host.Timing.Heartbeat {
			return false
		}
		checked = time.Now()
		alone := !slices.ContainsFunc(core.Peers(), func(p replica.Peer) bool { return p.Alive && p.Site != l.host.ID }) || core.Waiting()
		if !alone {
			accompanied = checked
		}
		if alone || core.Position() != position || core.HeldBack() > 0 || l.host.Refilling() {
			position, busy = core.Position(), checked
		}
		refilled = core.Primary() || checked.Sub(busy) > 2*l.host.Timing.Silence()
		return refilled || checked.Sub(accompanied) > patience
	})
	return err == nil && refilled, err
}

// rescueAll knows notes, decisions, staff and appended rows by their content, since this site, or
// another that lost its disk too, may have issued them again already.
func (l *Log) rescueAll(former *store.Store, knowsStaff func([]byte) bool, frozen func() bool) error {
	written := func(kind PayloadKind) bool {
		return kind == NotePayload || kind == DecisionPayload || kind == StaffPayload || kind == RegisterPayload || kind == AppendPayload
	}
	held := map[string]int{}
	for r, err := range l.host.Store.AllHeaders() {
		if err != nil {
			return err
		}
		if kind, _ := PayloadOf(r.Event); written(kind) {
			held[string(r.Meta)]++
		}
	}
	lacking := func(r store.Record) bool {
		held[string(r.Meta)]--
		return held[string(r.Meta)] < 0
	}
	appended := false
	err := l.rescue(former, nil, func(r store.Record, kind PayloadKind) bool {
		if appended = appended || kind == AppendPayload; !written(kind) || kind == AppendPayload {
			return kind == AlertPayload
		}
		_, payload := PayloadOf(r.Event)
		return (kind != StaffPayload || knowsStaff(payload)) && lacking(r)
	})
	if errors.Is(err, store.ErrDamaged) {
		// An alert's own bytes are all that it takes to issue it again.
		err = cmp.Or(former.Headless(func(body []byte) error {
			result, _ := cap.Read(body, cap.Options{})
			return l.Submit(l.host.Context(), source.Entry{Documents: result.Documents})
		}), err)
	}
	if !appended || err != nil && !errors.Is(err, store.ErrDamaged) {
		return err
	}
	// These come last, so that no alert waits with them.
	return cmp.Or(l.rescue(former, frozen, func(r store.Record, kind PayloadKind) bool { return kind == AppendPayload && lacking(r) }), err)
}

// rescue issues nothing while paused, if it is given, is true.
func (l *Log) rescue(former *store.Store, paused func() bool, wanted func(store.Record, PayloadKind) bool) error {
	var batch []store.Record
	var fault error
	size, rescued := 0, 0
	flush := func() error {
		if err := l.host.Disk.CheckRoom(size); err != nil {
			return err
		}
		count, err := l.reissueWhenFree(batch, size, paused)
		batch, size, rescued = nil, 0, rescued+count
		return err
	}
	for r, err := range former.Survivors() {
		if err != nil {
			fault = cmp.Or(fault, fmt.Errorf("%w: %w", store.ErrDamaged, err))
			continue
		}
		if kind, _ := PayloadOf(r.Event); !wanted(r, kind) {
			continue
		}
		if batch, size = append(batch, r), size+r.Size()+store.RecordOverhead; size >= host.MaxRoundBytes {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	err := flush()
	l.host.Log.WithField("reissued", rescued).Info("salvaged from the former store")
	return cmp.Or(err, fault)
}

func (l *Log) reissueWhenFree(records []store.Record, size int, paused func() bool) (int, error) {
	for {
		count, err := host.Do(l.host.Context(), l.host.Loop, size, func() (int, error) {
			if paused != nil && paused() {
				return -1, nil
			}
			return l.reissue(records), nil
		})
		if err != nil || count >= 0 {
			return count, err
		}
		if err := l.host.Until(l.host.Context(), func() bool { return !paused() }); err != nil {
			return 0, err
		}
	}
}

// reissue runs in the loop.
func (l *Log) reissue(records []store.Record) (count int) {
	for _, r := range records {
		// The network had it, and has pruned it.
		if _, stored := l.host.Engine.Core.Whereabouts(r.ID); l.host.Engine.Core.Has(r.ID) && !stored {
			continue
		}
		var issued spread
		if kind, data := PayloadOf(r.Event); kind != AlertPayload {
			l.host.Engine.Write(event.KindData, r.Meta, r.Body)
			count++
		} else if id, err := incident.DigestID(data); err == nil && l.writeAlert(digested{id: id, meta: r.Meta, body: r.Body}, &issued) {
			l.host.Engine.Write(event.KindData, encodeReceipts([]Receipt{{issued.events[0], r.Received}}), nil)
			count++
		}
	}
	return count
}
