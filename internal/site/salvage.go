package site

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/incident"
	"alertnet/internal/replica"
	"alertnet/internal/source"
	"alertnet/internal/store"
)

// urgentAge is how far back a site that is alone salvages alerts, for its own operators' sake.
const urgentAge = 48 * time.Hour

var errNotRefilled = errors.New("the site has yet to refill")

// salvage issues again what a store that was set aside holds and the network lacks.
// Only a site that has refilled can tell what that is.
func (s *Site) salvage() {
	if !s.dir.NeedsSalvage() {
		return
	}
	refilled, err := s.awaitRefill(2 * s.timing.Silence())
	if err == nil && !refilled {
		since := time.Now().Add(-urgentAge).UnixMilli()
		s.offerFormer(func(former *store.Store) error {
			_ = s.rescue(former, func(r store.Record, kind payloadKind) bool { return kind == alertPayload && r.Received >= since })
			return errNotRefilled
		})
		_, err = s.awaitRefill(math.MaxInt64)
	}
	if err == nil {
		s.offerFormer(s.rescueAll)
	}
}

func (s *Site) offerFormer(rescue func(*store.Store) error) {
	damaged, err := s.dir.Salvage(rescue)
	for _, path := range damaged {
		s.remember("salvage", "part of the former store could not be read, so alerts that only it held may be lost: keep "+path, 7*24*time.Hour)
	}
	if err != nil && !errors.Is(err, errNotRefilled) && s.Err() == nil {
		s.log.WithError(err).Error("the former store has not been salvaged; the next start tries again")
	}
}

// awaitRefill returns once the peers have sent what they have, or none has been in reach for a time.
func (s *Site) awaitRefill(patience time.Duration) (refilled bool, err error) {
	position, busy, accompanied, checked := uint64(0), time.Now(), time.Now(), time.Time{}
	err = s.until(s.ctx, func() bool {
		if time.Since(checked) < s.timing.Heartbeat {
			return false
		}
		checked = time.Now()
		alone := !slices.ContainsFunc(s.core.Peers(), func(p replica.Peer) bool { return p.Alive && p.Site != s.cfg.ID })
		if !alone {
			accompanied = checked
		}
		if alone || s.position != position || s.core.HeldBack() > 0 || s.transfers.progress() != nil {
			position, busy = s.position, checked
		}
		refilled = s.core.Primary() || checked.Sub(busy) > 2*s.timing.Silence()
		return refilled || checked.Sub(accompanied) > patience
	})
	return err == nil && refilled, err
}

// rescueAll knows notes and decisions by their content, since this site, or
// another that lost its disk too, may have issued them again already.
func (s *Site) rescueAll(former *store.Store) error {
	written := func(kind payloadKind) bool { return kind == notePayload || kind == decisionPayload }
	held := map[string]int{}
	for r, err := range s.store.AllHeaders() {
		if err != nil {
			return err
		}
		if kind, _ := payloadOf(r.Event); written(kind) {
			held[string(r.Meta)]++
		}
	}
	err := s.rescue(former, func(r store.Record, kind payloadKind) bool {
		if !written(kind) {
			return kind == alertPayload
		}
		held[string(r.Meta)]--
		return held[string(r.Meta)] < 0
	})
	if !errors.Is(err, store.ErrDamaged) {
		return err
	}
	// An alert's own bytes are all that it takes to issue it again.
	return cmp.Or(former.Headless(func(body []byte) error {
		result, _ := cap.Read(body, cap.Options{})
		return s.Submit(s.ctx, source.Entry{Documents: result.Documents})
	}), err)
}

func (s *Site) rescue(former *store.Store, wanted func(store.Record, payloadKind) bool) error {
	var batch []store.Record
	var fault error
	size, rescued := 0, 0
	flush := func() error {
		if err := s.checkRoom(size); err != nil {
			return err
		}
		count, err := write(s.ctx, s, size, func() (int, error) { return s.reissue(batch), nil })
		batch, size, rescued = nil, 0, rescued+count
		return err
	}
	for r, err := range former.Survivors() {
		if err != nil {
			fault = cmp.Or(fault, fmt.Errorf("%w: %w", store.ErrDamaged, err))
			continue
		}
		if kind, _ := payloadOf(r.Event); !wanted(r, kind) {
			continue
		}
		if batch, size = append(batch, r), size+r.Size()+recordOverhead; size >= maxRoundBytes {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	err := flush()
	s.log.WithField("reissued", rescued).Info("salvaged from the former store")
	return cmp.Or(err, fault)
}

// reissue runs in the loop.
func (s *Site) reissue(records []store.Record) (count int) {
	for _, r := range records {
		// The network had it, and has pruned it.
		if _, stored := s.core.PositionOf(r.ID); s.core.Has(r.ID) && !stored {
			continue
		}
		if kind, data := payloadOf(r.Event); kind != alertPayload {
			s.core.Write(r.Meta, nil)
			count++
		} else if id, err := incident.DigestID(data); err == nil && s.writeAlert(digested{id, r.Meta, r.Body}, &spread{}) {
			count++
		}
	}
	return count
}
