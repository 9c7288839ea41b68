package query

import (
	"sync"

	"alertnet/internal/alert"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/silence"
)

const (
	// maxVerdicts bounds the alerts remembered as silenced or not. All are then forgotten.
	maxVerdicts = 200_000
	// maxVerdictReads bounds the alerts read for one answer. Further ones count as not silenced until a later answer.
	maxVerdictReads = 2000
)

// verdicts remembers which silence of one set covers each live alert, so that a list reads none of them twice.
type verdicts struct {
	mu    sync.Mutex
	set   *silence.Set
	known map[revision]*model.Silence
}

type revision struct {
	alert  alert.ID
	number uint32
}

// MarkSilenced marks the incidents about which some pages are held back.
func (q *Reader) MarkSilenced(set *silence.Set, incidents ...*model.Incident) {
	if set == nil {
		return
	}
	v := &q.verdicts
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.set != set || len(v.known) >= maxVerdicts {
		v.set, v.known = set, map[revision]*model.Silence{}
	}
	reads := 0
	covering := func(a incident.LiveAlert) *model.Silence {
		key := revision{a.ID, a.Revision}
		if _, known := v.known[key]; !known && reads < maxVerdictReads {
			reads++
			if parsed, _, err := q.readLive(a); err == nil {
				v.known[key] = set.OfAlert(parsed)
			}
		}
		return v.known[key]
	}
	for _, in := range incidents {
		if in.State != model.Active {
			continue
		}
		var last *model.Silence
		partly := false
		for _, a := range q.live(*in) {
			if s := covering(a); s == nil {
				partly = true
			} else if last == nil || s.Until.After(last.Until) {
				last = s
			}
		}
		if last == nil && in.Owner != nil && in.Owner.Orphaned {
			last = set.OfSite(in.Owner.Site)
		}
		if last != nil {
			in.Silenced = &model.SilenceMark{ID: last.ID, Reason: last.Reason, Until: last.Until, Partly: partly}
		}
	}
}
