package evidence

import (
	"time"

	"alertnet/internal/alertlog"
	"alertnet/internal/event"
	"alertnet/internal/model"
	"alertnet/internal/store"
	"alertnet/internal/times"
)

// Receipts finds when each site first had some alerts. There are three kinds of
// evidence: a site's own copy of an alert, its receipt for any copy, and any event of
// its own that follows a copy, which shows only that it had the alert by then.
type Receipts struct {
	*Network
	// base is the last position that has been pruned, and with it perhaps a receipt.
	base uint64
	// wanted has the alert at each position, and copies those that have been met, in each log's order.
	wanted map[uint64]*sought
	alerts map[string]*sought
	copies map[uint64][]copyOf
	// followed and receipted count the copies of a log that a life has been seen to follow, or to give a receipt for.
	followed, receipted map[watch]int
	doubted             map[life]bool
	// open counts the pairs of an alert and a site for which better evidence may yet come.
	open, siteCount int
}

type watch struct {
	life
	log uint64
}

type sought struct {
	// first is when its first copy was written.
	first model.Interval
	best  map[string]*Receipt
}

type copyOf struct {
	*sought
	event    event.ID
	position uint64
	received int64
}

// A Receipt is the best evidence that a site had an alert.
type Receipt struct {
	model.Arrival
	// Reading is by the site's own clock, and Copy is the event in which it had the alert.
	Reading time.Time
	Copy    event.ID
	// rank is least for the best. Final says that no better can follow.
	rank  time.Time
	final bool
}

// NewReceipts needs the whole of the network's history.
func NewReceipts(n *Network, base uint64) *Receipts {
	t := &Receipts{
		Network: n, base: base, wanted: map[uint64]*sought{}, alerts: map[string]*sought{}, copies: map[uint64][]copyOf{},
		followed: map[watch]int{}, receipted: map[watch]int{}, doubted: map[life]bool{},
	}
	sites := map[string]bool{}
	for _, site := range n.sites {
		sites[site] = true
	}
	for l := range n.lives {
		t.doubted[l] = n.reborn(l)
	}
	t.siteCount = len(sites)
	return t
}

// Seek adds one copy of an alert, written at a time. All come before the first Visit.
func (t *Receipts) Seek(alert string, position uint64, at model.Interval) {
	s := t.alerts[alert]
	if s == nil {
		s = &sought{first: at, best: map[string]*Receipt{}}
		t.alerts[alert], t.open = s, t.open+t.siteCount
	}
	if t.wanted[position] = s; at.Earliest.Before(s.first.Earliest) {
		s.first = at
	}
}

// Done reports whether every site's first receipt of every alert has been found.
func (t *Receipts) Done() bool { return t.open <= 0 }

// Visit takes the records in a store's order, from the first copy on.
func (t *Receipts) Visit(r store.Record) {
	writer := t.lifeOf(r.Log)
	for _, cause := range r.Causes {
		// To follow a log is to follow those that it continues.
		for ; cause.Seq > 0; cause = t.begins[cause.Log].Parent {
			for _, c := range t.advance(t.followed, writer, cause) {
				t.offer(c, writer, r.Time, r.Time, model.Arrival{Bound: true}, false)
			}
		}
	}
	if s := t.wanted[r.Position]; s != nil {
		c := copyOf{s, r.ID, r.Position, r.Received}
		t.copies[r.Log] = append(t.copies[r.Log], c)
		t.offer(c, writer, r.Time, r.Time, model.Arrival{Source: true}, true)
	}
	if kind, data := alertlog.PayloadOf(r.Event); kind == alertlog.ReceiptsPayload {
		t.credit(r, writer, alertlog.DecodeReceipts(data))
	}
}

// advance returns the copies up to an event that a count has yet to pass.
func (t *Receipts) advance(counts map[watch]int, writer life, upTo event.ID) []copyOf {
	copies := t.copies[upTo.Log]
	if len(copies) == 0 {
		return nil
	}
	from := counts[watch{writer, upTo.Log}]
	to := from
	for to < len(copies) && copies[to].event.Seq <= upTo.Seq {
		to++
	}
	counts[watch{writer, upTo.Log}] = to
	return copies[from:to]
}

func (t *Receipts) credit(r store.Record, writer life, receipts []alertlog.Receipt) {
	for _, receipt := range receipts {
		latest := max(receipt.Time, r.Time)
		if len(receipts) < alertlog.MaxReceipts {
			latest = min(latest, receipt.Time+alertlog.ReceiptGrain.Milliseconds())
		}
		for _, c := range t.advance(t.receipted, writer, receipt.UpTo) {
			switch own := receipt.UpTo.Log == r.Log; {
			case !own:
				unsure := c.position <= t.base && r.Position > t.base && c.event != receipt.UpTo
				t.offer(c, writer, receipt.Time, latest, model.Arrival{Bound: unsure}, true)
			case c.event == receipt.UpTo:
				// The alert was salvaged, and this is when the former store had it.
				t.offer(c, writer, receipt.Time, receipt.Time, model.Arrival{Source: true}, true)
			}
		}
	}
}

// offer weighs the word of one life that it had a copy between two readings.
func (t *Receipts) offer(c copyOf, writer life, from, to int64, arrival model.Arrival, direct bool) {
	arrival.At = t.scale(writer.site, from)
	rank := arrival.At.Middle()
	if to != from {
		arrival.At.Latest = times.Later(arrival.At.Latest, t.scale(writer.site, to).Latest)
	}
	if !direct {
		// An event may be stamped a moment before the receipt of the same round.
		rank = rank.Add(alertlog.ReceiptGrain)
	}
	forgetful := t.forgetful(writer, c.sought, from)
	arrival.Bound = arrival.Bound || forgetful
	best := c.best[writer.site]
	if best == nil {
		best = &Receipt{rank: rank.Add(1)}
		c.best[writer.site] = best
	}
	if rank.Before(best.rank) || rank.Equal(best.rank) && best.Bound && !arrival.Bound {
		best.Arrival, best.Reading, best.Copy, best.rank = arrival, time.UnixMilli(from).UTC(), c.event, rank
	}
	if direct && !forgetful && !best.final {
		best.final, t.open = true, t.open-1
	}
}

// forgetful reports whether an earlier life of the site may have had an alert that this one got at a reading.
func (t *Receipts) forgetful(l life, s *sought, reading int64) bool {
	return t.doubted[l] && reading >= t.began(l) && !s.first.Earliest.After(t.scale(l.site, t.began(l)).Latest)
}

// Unwritten adds what this site has stored since a reading of its clock,
// and has had no time to give a receipt for.
func (t *Receipts) Unwritten(site string, lifeID uint64, since int64) {
	here := life{site, lifeID}
	for _, copies := range t.copies {
		for _, c := range copies {
			if best := c.best[here.site]; c.received >= since && c.position > t.base && (best == nil || best.Bound && !best.final) {
				t.offer(c, here, c.received, c.received, model.Arrival{}, true)
			}
		}
	}
}

// Of returns the receipts of an alert, by site.
func (t *Receipts) Of(alert string) map[string]*Receipt {
	if s := t.alerts[alert]; s != nil {
		return s.best
	}
	return nil
}
