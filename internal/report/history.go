package report

import (
	"slices"
	"time"

	"alertnet/internal/model"
)

// lateAfter is the delay from which a receipt stands out.
const lateAfter = 10 * time.Second

// receipts says when each site stored one alert.
type receipts struct {
	model.Entry
	Label string
	Cells []receipt
}

type receipt struct {
	Time   time.Time
	Remark string
	Late   bool
}

func newReceipts(e model.Entry, label string, sites []string, messages []model.Alert) receipts {
	var alert model.Alert
	if i := slices.IndexFunc(messages, func(a model.Alert) bool { return a.ID == e.ID }); i >= 0 {
		alert = messages[i]
	}
	row := receipts{Entry: e, Label: label}
	for _, site := range sites {
		at, known := e.ReceivedBy[site]
		cell := receipt{Time: at}
		switch delay := at.Sub(e.Time); {
		case site == e.Site:
			cell = receipt{Time: e.Time, Remark: "taken in here"}
		case known && delay.Abs() < time.Second: // receipts and clocks are no finer than this
			cell.Remark = "within a second"
		case known && delay < 0:
			cell.Remark = formatDuration(delay) + " earlier, by its clock"
		case known:
			cell.Remark, cell.Late = formatDuration(delay)+" later", delay >= lateAfter
		case slices.Contains(alert.HeldBy, site):
			cell.Remark = "has it; time not known"
		case slices.Contains(alert.Awaited, site):
			cell.Remark, cell.Late = "not known to have it", true
		default:
			cell.Remark = "time not known"
		}
		row.Cells = append(row.Cells, cell)
	}
	return row
}

const unknownLength = "not known"

// A span is a stretch of time. Until is zero while it lasts.
type span struct {
	From, Until time.Time
	Length      string
}

func openSpan(from, now time.Time) span {
	return span{From: from, Length: formatDuration(max(0, now.Sub(from))) + " so far"}
}

func (s *span) end(at time.Time) {
	if s.Until = at; !s.From.IsZero() {
		s.Length = formatDuration(max(0, at.Sub(s.From)))
	}
}

// A tenure is one owner's time with an incident.
type tenure struct {
	span
	Owner        model.Owner
	Began, Ended string
}

// How each strong operation begins one tenure and ends another.
var (
	beginnings = map[string]string{model.KindSelect: "selected", model.KindTransfer: "received in a hand-over", model.KindTakeOver: "took over"}
	endings    = map[string]string{model.KindSelect: "taken while its site was idle", model.KindTransfer: "handed over", model.KindTakeOver: "taken over", model.KindDeselect: "released"}
)

func tenures(timeline []model.Entry, now time.Time) []tenure {
	var all []tenure
	held := map[string]int{} // the open tenure of each owner
	for _, e := range timeline {
		ending, strong := endings[e.Kind]
		if !strong || (e.Result != model.Granted && e.Result != model.Released) {
			continue
		}
		losers := slices.Clone(e.Former)
		if e.Kind == model.KindDeselect || e.Kind == model.KindTransfer {
			losers = append(losers, model.Owner{By: e.By, Site: e.Site})
		}
		for _, loser := range losers {
			if i, open := held[formatOwner(loser)]; open {
				all[i].end(e.Time)
				all[i].Ended = ending
				delete(held, formatOwner(loser))
			}
		}
		if e.Owner == nil || e.Kind == model.KindDeselect {
			continue
		}
		if _, open := held[formatOwner(*e.Owner)]; !open {
			began := beginnings[e.Kind]
			if e.Text != "" {
				began += ": " + e.Text
			}
			held[formatOwner(*e.Owner)] = len(all)
			all = append(all, tenure{span: openSpan(e.Time, now), Owner: *e.Owner, Began: began})
		}
	}
	return all
}

// An outage is a time in which Site had no link to Peer. From is zero if it
// began before the report's period.
type outage struct {
	span
	Site, Peer string
	// Restarted says that Site stopped before it regained contact.
	Restarted bool
}

// outages pairs losses with recoveries. Either can come in two steps, by way of
// hearing the peer through other sites, so the first loss and last recovery count.
func outages(network []model.Entry, now time.Time) []outage {
	var all []outage
	latest := map[[2]string]int{}
	for _, e := range network {
		link := [2]string{e.Site, e.Peer}
		i, seen := latest[link]
		switch {
		case e.Kind == model.KindStart:
			for link, i := range latest {
				if link[0] == e.Site && all[i].Until.IsZero() {
					all[i].Length, all[i].Restarted = unknownLength, true
				}
			}
		case e.Kind != model.KindContact:
		case e.Result == "lost":
			if !seen || all[i].Restarted || !all[i].Until.IsZero() {
				latest[link] = len(all)
				all = append(all, outage{span: openSpan(e.Time, now), Site: e.Site, Peer: e.Peer})
			}
		case seen:
			all[i].end(e.Time)
		default:
			latest[link] = len(all)
			all = append(all, outage{span: span{Until: e.Time, Length: unknownLength}, Site: e.Site, Peer: e.Peer})
		}
	}
	return all
}
