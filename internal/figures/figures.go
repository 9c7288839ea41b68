// Package figures sums up a period: how long alerts took to reach the sites, how long incidents
// took to be paged, taken and ended, which gauges were noisiest, and how long each site was cut off.
//
// It reads only what every site shares, and the order of the incidents makes no difference,
// so sites that hold the same events give the same figures. It keeps no incident.
package figures

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/model"
	"alertnet/internal/times"
)

// Measures are in the order in which they are shown.
var Measures = []string{model.ToReach, model.ToPage, model.ToTake, model.ToEnd}

// A group is what one Timing is about.
type group struct{ measure, severity, site string }

type tally struct {
	period span
	lists  lists
	groups map[group]*sample
	gauges gauges
}

// Of sums up the period of a report, from its head and its incidents with their timelines.
// A status, such as Actual, leaves out the incidents of any other.
func Of(head model.Report, status string, incidents iter.Seq2[model.IncidentDetail, error]) (model.Figures, error) {
	// An open period has all that the site holds, though a clock may have put some of it a little ahead.
	period := span{head.Since.Truncate(time.Millisecond), head.Until}
	until := cmp.Or(head.Until, head.Generated)
	t := tally{period: period, lists: listsOf(head), groups: map[group]*sample{}, gauges: gauges{}}
	for _, measure := range Measures {
		t.groups[group{measure: measure}] = &sample{}
	}
	for in, err := range incidents {
		if err != nil {
			return model.Figures{}, err
		}
		if status == "" || strings.EqualFold(status, in.Status) {
			t.addIncident(in)
		}
	}
	made := model.Figures{Since: period.from.UTC(), Until: until.UTC(), Unheard: head.Unheard, Pruned: head.Pruned, Timings: t.timings()}
	made.Gauges, made.GaugesHeard = t.gauges.noisiest()
	made.CutOff = isolation(t.lists, head.Outages, span{period.from, times.Earlier(until, head.Generated)})
	return made, nil
}

// A moment is on the report's scale, and was read from a site's clock.
type moment struct {
	model.Interval
	site string
}

func momentOf(e model.Entry) moment { return moment{e.At, e.Site} }

// keepFirst makes m the earlier of two moments. Where their intervals overlap, it holds whichever that was.
func (m *moment) keepFirst(other moment) {
	if m.IsZero() {
		*m = other
		return
	}
	both := model.Interval{Earliest: times.Earlier(m.Earliest, other.Earliest), Latest: times.Earlier(m.Latest, other.Latest)}
	if other.Middle().Before(m.Middle()) {
		*m = other
	}
	m.Earliest, m.Latest = both.Earliest, both.Latest
}

// A story has the moments of an incident that are measured.
type story struct{ began, paged, taken, closed, lastAlert moment }

// news has the notifications that tell of a warning, as against those of an owner or an end.
var news = []string{"opened", "worse", "added", "spread", "unowned"}

func (t *tally) addIncident(in model.IncidentDetail) {
	var s story
	for _, e := range in.Timeline {
		switch {
		case e.Kind == model.KindAlert:
			s.lastAlert = t.firstReceipt(e)
			s.began.keepFirst(s.lastAlert)
			if t.period.holds(s.lastAlert.Middle()) {
				t.addAlert(in.ID, e, s.lastAlert)
				t.gauges.add(e)
			}
		case e.Kind == model.KindNotification && e.Result == "delivered" && slices.Contains(news, e.Value):
			s.paged.keepFirst(momentOf(e))
		case e.Result == model.Granted:
			s.taken.keepFirst(momentOf(e))
		case e.Kind == model.KindClose:
			s.closed = momentOf(e)
		}
	}
	if s.began.IsZero() || !t.period.holds(s.began.Middle()) {
		return
	}
	for measure, until := range map[string]moment{model.ToPage: s.paged, model.ToTake: s.taken, model.ToEnd: s.end(in.Incident)} {
		took, site := between(s.began, until), until.site
		if measure == model.ToEnd {
			site = s.began.site
		}
		t.add(in.ID, took, group{measure: measure}, group{measure: measure, severity: in.Peak})
		if site != "" {
			t.add(in.ID, took, group{measure: measure, site: site})
		}
	}
}

// end is when the incident expired, its last message came, or someone closed it, whichever was first.
func (s story) end(in model.Incident) (end moment) {
	switch {
	case in.State == model.Active:
		return end
	case in.End.After(in.Updated):
		// An expiry is a time of day, which no site's clock was read for.
		end = moment{Interval: model.Interval{Earliest: in.End, Latest: in.End}}
	default:
		end = s.lastAlert
	}
	if in.State == model.Closed && !s.closed.IsZero() {
		if in.End.IsZero() {
			return s.closed
		}
		end.keepFirst(s.closed)
	}
	return end
}

func (t *tally) firstReceipt(e model.Entry) (first moment) {
	for _, site := range slices.Sorted(maps.Keys(e.Receipts)) {
		if arrival := e.Receipts[site]; arrival.Source && !arrival.Bound {
			first.keepFirst(moment{arrival.At, site})
		}
	}
	return cmp.Or(first, momentOf(e))
}

func (t *tally) addAlert(incident string, e model.Entry, first moment) {
	everywhere := lapse{happened: true}
	for _, site := range t.lists.at(first.Middle()) {
		if site == first.site {
			continue
		}
		arrival := e.Receipts[site]
		took := between(first, moment{arrival.At, site})
		if arrival.Bound {
			took.least = 0
		}
		t.add(incident, took, group{measure: model.ToReach, site: site})
		everywhere = lapse{
			happened: everywhere.happened && took.happened, unbounded: everywhere.unbounded || took.unbounded,
			least: max(everywhere.least, took.least), most: max(everywhere.most, took.most),
		}
	}
	t.add(incident, everywhere, group{measure: model.ToReach}, group{measure: model.ToReach, severity: cmp.Or(e.Severity, alert.Unknown.String())})
}

func (t *tally) add(incident string, took lapse, groups ...group) {
	for _, g := range groups {
		if t.groups[g] == nil {
			t.groups[g] = &sample{}
		}
		t.groups[g].add(incident, took)
	}
}

func (t *tally) timings() (list []model.Timing) {
	// The whole comes first, then the severities from the worst, then the sites.
	rank := func(g group) int {
		if severity, err := alert.ParseSeverity(g.severity); err == nil {
			return 1 + int(alert.Extreme-severity)
		}
		return 0
	}
	for _, g := range slices.SortedFunc(maps.Keys(t.groups), func(a, b group) int {
		return cmp.Or(slices.Index(Measures, a.measure)-slices.Index(Measures, b.measure), cmp.Compare(a.site, b.site), rank(a)-rank(b))
	}) {
		timing := t.groups[g].timing()
		timing.Measure, timing.Severity, timing.Site = g.measure, g.severity, g.site
		list = append(list, timing)
	}
	return list
}

// A span of time includes its start, and not its end.
type span struct{ from, until time.Time }

func (s span) holds(t time.Time) bool {
	return !t.Before(s.from) && (s.until.IsZero() || t.Before(s.until))
}
