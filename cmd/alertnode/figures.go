package main

import (
	"net/url"
	"strings"

	"alertnet/internal/display"
	"alertnet/internal/figures"
	"alertnet/internal/model"
)

func figuresCommand() command {
	return command{
		name: "figures", summary: "Sum up a period: times to reach, page, take and end; noisy gauges; time cut off",
		example: "alertnode figures --since 7d --status Actual\nalertnode figures --since 2026-03-01T00:00:00Z --until 2026-04-01T00:00:00Z --csv -o march.csv",
		setup: func(s *session) action {
			given := map[string]*string{
				"since":  s.flags.String("since", "12h", "begin the period at this `TIME`: a while ago such as 12h, or RFC 3339"),
				"until":  s.flags.String("until", "", "end the period at this `TIME` (default: now)"),
				"status": s.flags.String("status", "", "only incidents of this CAP `STATUS`, such as Actual"),
			}
			sheet := newSheetFlags(s)
			s.siteFlags()
			return func([]string) error {
				query := url.Values{}
				for name, value := range given {
					if *value != "" {
						query.Set(name, *value)
					}
				}
				s.site.Patience = longWalk
				if csv, err := sheet.wanted(s.json); err != nil {
					return err
				} else if csv {
					return sheet.download(s, "figures", query)
				}
				return get(s, "/v1/figures", query, func(f model.Figures) { printFigures(s, f) })
			}
		},
	}
}

func printFigures(s *session, f model.Figures) {
	s.say("What began from %s until %s", when(f.Since), when(f.Until))
	for _, caution := range figures.Cautions(f) {
		s.say("%s", caution)
	}
	for _, measure := range figures.Measures {
		words := figures.Headings[measure]
		table := display.NewTable(strings.ToUpper(words.Counted + ",timed," + words.Never + ",median,worst,worst incident"))
		for _, t := range f.Timings {
			if t.Measure == measure {
				table.Row(figures.Label(t)+figures.Mark(t.Unbounded > 0), t.Count, t.Never, figures.Say(t.Median), figures.Say(t.Worst), t.WorstIncident)
			}
		}
		s.say("\n%s", words.Title)
		s.listing(table, "")
	}
	if len(f.Gauges) > 0 {
		gauges := display.NewTable("GAUGE,RAISED,FAULTS,ALERTS")
		for _, g := range f.Gauges {
			gauges.Row(figures.GaugeName(g), g.Raised, g.Faults, g.Alerts)
		}
		s.say("\nThe noisiest of %s that sent alerts", plural(f.GaugesHeard, "gauge"))
		s.listing(gauges, "")
	}
	sites := display.NewTable("SITE,TIMES,IN ALL,LONGEST")
	for _, site := range f.CutOff {
		sites.Row(site.Site+figures.Mark(site.Unbounded), site.Count, figures.Say(&site.Total), figures.Say(&site.Longest))
	}
	s.say("\nTime cut off")
	s.listing(sites, "no sites")
}
