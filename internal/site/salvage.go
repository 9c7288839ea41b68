package site

import (
	"time"

	"alertnet/internal/incident"
	"alertnet/internal/store"
)

// salvage issues again what a store that was set aside holds and the network lacks.
func (s *Site) salvage() {
	if !s.dir.NeedsSalvage() || s.awaitRefill() != nil {
		return
	}
	if err := s.dir.Salvage(s.rescue); err != nil && s.Err() == nil {
		s.log.WithError(err).Error("the former store has not been salvaged; the next start tries again")
	}
}

// awaitRefill returns once the peers have sent what they have, or have gone
// quiet. Salvaging too early is harmless, but sends alerts twice.
func (s *Site) awaitRefill() error {
	position, since := uint64(0), time.Now()
	return s.until(s.ctx, func() bool {
		if s.position != position {
			position, since = s.position, time.Now()
		}
		return s.core.Primary() || time.Since(since) > 2*s.timing.Silence()
	})
}

func (s *Site) rescue(former *store.Store) error {
	var batch []store.Record
	size, rescued := 0, 0
	flush := func() error {
		count, err := write(s.ctx, s, size, func() (int, error) { return s.reissue(batch), nil })
		batch, size, rescued = nil, 0, rescued+count
		return err
	}
	for r, err := range former.Survivors() {
		if err != nil {
			s.log.WithError(err).Warn("part of the former store cannot be read")
			continue
		}
		if batch, size = append(batch, r), size+r.Size()+recordOverhead; size >= maxRoundBytes {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	err := flush()
	s.log.WithField("reissued", rescued).Info("salvaged the former store")
	return err
}

// reissue runs in the loop.
func (s *Site) reissue(records []store.Record) (count int) {
	for _, r := range records {
		kind, data := payloadOf(r.Event)
		position, stored := s.core.PositionOf(r.ID)
		if pruned := s.core.Has(r.ID) && !stored; pruned {
			continue
		}
		switch kind {
		case alertPayload:
			if id, err := incident.DigestID(data); err == nil && s.writeAlert(digested{id, r.Meta, r.Body}, &spread{}) {
				count++
			}
		case notePayload, decisionPayload:
			if position == 0 {
				s.core.Write(r.Meta, nil)
				count++
			}
		}
	}
	return count
}
