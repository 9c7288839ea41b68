package query

import (
	"cmp"
	"context"
	"slices"
	"time"

	"alertnet/internal/event"
	"alertnet/internal/evidence"
	"alertnet/internal/model"
	"alertnet/internal/store"
)

const (
	// maxReceiptScan bounds the records searched for receipts past the last alert.
	maxReceiptScan = 500_000
	// A salvaged alert's receipt is written with it, and so is stored within salvageSlack records.
	salvageSlack = 1024
	// A site gives its receipts well within unwrittenFor.
	unwrittenFor = time.Minute
)

func (s *step) holdsAlert() bool { return s.Kind == model.KindAlert || s.Kind == model.KindCopy }

// addReceipts says when each site first had each alert of some timelines that have been traced.
func (a *Account) addReceipts(ctx context.Context, lines []timeline) error {
	receipts := evidence.NewReceipts(a.history, a.base)
	first, last := uint64(store.End), uint64(0)
	for _, s := range slices.Concat(lines...) {
		if s.holdsAlert() {
			receipts.Seek(s.ID, s.position, s.At)
			first, last = min(first, s.position), max(last, s.position)
		}
	}
	for r, err := range a.q.host.Store.Headers(first, max(last, min(a.last, max(last, a.base)+maxReceiptScan))) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if receipts.Visit(r); r.Position >= last+salvageSlack && receipts.Done() {
			break
		}
	}
	receipts.Unwritten(a.q.host.ID, a.life, a.q.host.Now().Add(-unwrittenFor).UnixMilli())
	for _, line := range lines {
		line.receive(receipts)
	}
	return nil
}

// receive puts each receipt after the copy that it is for, and before what its site did knowing that copy.
func (line timeline) receive(receipts *evidence.Receipts) {
	steps, logs := map[event.ID]*step{}, line.byLog()
	for _, s := range line {
		steps[s.id] = s
	}
	for _, s := range line {
		if s.Kind != model.KindAlert {
			continue
		}
		s.ReceivedBy, s.Receipts = map[string]time.Time{}, map[string]model.Arrival{}
		for site, r := range receipts.Of(s.ID) {
			arrival, cause := r.Arrival, steps[r.Copy]
			switch {
			case !r.Source:
				arrival.At = evidence.Between(cause.At, r.At, firstToKnow(logs, site, cause))
			case r.Reading.Equal(cause.Time):
				arrival.At = cause.At
			}
			if s.Receipts[site] = arrival; !r.Bound {
				s.ReceivedBy[site] = r.Reading
			}
		}
	}
}

// firstToKnow returns the time of a site's first step that follows another, if it has one.
func firstToKnow(logs map[uint64][]*step, site string, cause *step) (at model.Interval) {
	for _, steps := range logs {
		if steps[0].Site != site {
			continue
		}
		i, _ := slices.BinarySearchFunc(steps, cause, func(s, cause *step) int {
			if s.knows(cause) {
				return 1
			}
			return -1
		})
		if i < len(steps) && (at.IsZero() || steps[i].At.Middle().Before(at.Middle())) {
			at = steps[i].At
		}
	}
	return at
}
