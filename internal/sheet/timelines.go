package sheet

import (
	"iter"
	"maps"
	"slices"
	"time"

	"alertnet/internal/model"
)

// A Step is one row of an incident's timeline.
type Step struct {
	model.Entry
	title, scale string
	began        time.Time
}

// Timelines has a row for each entry, and one for each site that received an alert, in the order of time.
var Timelines = Table[Step]{
	"incident title time_utc after_start_s uncertainty_s clock site kind by summary result alert severity name value text event",
	func(s Step) []any {
		var uncertainty any = s.At.Margin().Seconds()
		clock := s.scale
		if s.At.Unbounded {
			uncertainty, clock = nil, s.Site
		}
		return []any{
			s.Incident, s.title, s.At.Middle(), float64(s.At.Middle().Sub(s.began).Milliseconds()) / 1000, uncertainty, clock, s.Site,
			s.Kind, s.By, s.Summary, s.Result, s.ID, s.Severity, s.Name, s.Value, s.Text, s.Event,
		}
	},
}

// Steps turns incidents into rows. Their times are by the clock of the site named scale.
func Steps(scale string, incidents iter.Seq2[model.IncidentDetail, error]) iter.Seq2[Step, error] {
	return func(yield func(Step, error) bool) {
		for in, err := range incidents {
			if err != nil {
				yield(Step{}, err)
				return
			}
			rows := withReceipts(in.Timeline)
			// No effect's time is before its cause's, so this order is causal too.
			slices.SortStableFunc(rows, func(a, b model.Entry) int { return a.At.Middle().Compare(b.At.Middle()) })
			for _, e := range rows {
				if e.Incident = in.ID; !yield(Step{e, in.Title, scale, rows[0].At.Middle()}, nil) {
					return
				}
			}
		}
	}
}

// withReceipts adds each first receipt that no entry shows.
func withReceipts(timeline []model.Entry) []model.Entry {
	type holding struct {
		alert, site string
		at          model.Interval
	}
	shown := map[holding]bool{}
	for _, e := range timeline {
		shown[holding{e.ID, e.Site, e.At}] = true
	}
	var rows []model.Entry
	for _, e := range timeline {
		rows = append(rows, e)
		for _, site := range slices.Sorted(maps.Keys(e.Receipts)) {
			arrival := e.Receipts[site]
			receipt := model.Entry{Kind: "receipt", Site: site, At: arrival.At, ID: e.ID, Severity: e.Severity, Summary: "site " + site + " received the alert"}
			if arrival.Bound {
				receipt.Result, receipt.Summary = "or sooner", "site "+site+" had the alert by then"
			}
			if !shown[holding{e.ID, site, arrival.At}] {
				rows = append(rows, receipt)
			}
		}
	}
	return rows
}
