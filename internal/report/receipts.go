package report

import (
	"slices"
	"time"

	"alertnet/internal/model"
)

// lateAfter is the delay from which a receipt stands out.
const lateAfter = 10 * time.Second

// receipts says when each site first had one alert.
type receipts struct {
	model.Entry
	Label string
	Cells []receipt
}

type receipt struct {
	model.Arrival
	Remark string
	Late   bool
}

func newReceipts(e model.Entry, label string, sites []string, messages []model.Alert) receipts {
	var holders []string
	if i := slices.IndexFunc(messages, func(a model.Alert) bool { return a.ID == e.ID }); i >= 0 {
		holders = messages[i].HeldBy
	}
	first := e.At
	for _, site := range sites {
		if r := e.Receipts[site]; r.Source && r.At.Middle().Before(first.Middle()) {
			first = r.At
		}
	}
	row := receipts{Entry: e, Label: label}
	for _, site := range sites {
		arrival, known := e.Receipts[site]
		cell := receipt{Arrival: arrival, Late: !arrival.Bound && first.Before(arrival.At) && arrival.At.Earliest.Sub(first.Latest) >= lateAfter}
		switch at := arrival.At; {
		case !known && slices.Contains(holders, site):
			cell.Remark = "has it; time not known"
		case !known:
			cell.Remark, cell.Late = "not known to have it", true
		case arrival.Bound:
			cell.At, cell.Remark = latest(at), "or sooner"
		case arrival.Source && first.Before(at):
			cell.Remark = "taken in here, " + formatLength(first, at) + " later"
		case arrival.Source:
			cell.Remark = "taken in here"
		case !at.Unbounded && !first.Unbounded && at.Latest.Sub(first.Earliest) < time.Second:
			cell.Remark = "within a second"
		default:
			cell.Remark = formatLength(first, at) + " later"
		}
		row.Cells = append(row.Cells, cell)
	}
	return row
}
