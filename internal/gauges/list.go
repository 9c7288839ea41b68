package gauges

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/model"
)

// maxWithHistory bounds the rows of a list in which the gauges of other sites come with their history.
const maxWithHistory = 500

// A Query picks gauges. The zero value picks all, by rule and then by name.
type Query struct {
	// Rule and Sensor match whole names. With both, the history is all that is held.
	Rule, Sensor string
	// Text is looked for in the names of the gauge, its rule and its area.
	Text       string
	WorstFirst bool
	Limit      int
	NoHistory  bool
}

func (q Query) picks(k key, area string) bool {
	return (q.Rule == "" || q.Rule == k.rule) && (q.Sensor == "" || q.Sensor == k.sensor) &&
		(q.Text == "" || strings.Contains(strings.ToLower(k.rule+" "+k.sensor+" "+area), strings.ToLower(q.Text)))
}

// List returns one row for each gauge, however many sites read it.
func (g *Gauges) List(q Query) model.Sensors {
	list := g.merge(g.cfg.Read(), q)
	if slices.SortFunc(list, func(a, b model.Sensor) int { return key{a.Rule, a.Sensor}.compare(key{b.Rule, b.Sensor}) }); q.WorstFirst {
		slices.SortStableFunc(list, worstFirst)
	}
	found := model.Sensors{Sensors: list, Total: len(list)}
	if q.Limit > 0 {
		found.Sensors = list[:min(q.Limit, len(list))]
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	for i := range found.Sensors {
		s := &found.Sensors[i]
		var held history
		if r := g.rowOf(s.Site, key{s.Rule, s.Sensor}); r != nil {
			held = r.history
		}
		own := s.Site == g.cfg.Site
		if own {
			held = withNewer(held, s.History)
			s.Trend = trendNames[held.trend()]
		}
		switch {
		case q.NoHistory:
			s.History = nil
		case q.Rule != "" && q.Sensor != "":
			s.History = held.readings()
		case !own && len(found.Sensors) <= maxWithHistory:
			s.History = held.newest(recentPoints).readings()
		}
	}
	return found
}

// withNewer adds, to a copy, the readings that have come since the site last looked at its own gauges.
func withNewer(held history, readings []model.Reading) history {
	held = slices.Clone(held)
	for _, r := range readings {
		if at := r.Time.UnixMilli(); len(held) == 0 || at > held.last().unixMilli {
			held = held.with(point{unixMilli: at, value: r.Value})
		}
	}
	return held
}

func (g *Gauges) rowOf(site string, k key) *row {
	if t := g.tables[site]; t != nil {
		return t.rows[k]
	}
	return nil
}

// merge shows a gauge as the site that is most to be believed reads it, and as this one does among equals.
func (g *Gauges) merge(own []model.Sensor, q Query) []model.Sensor {
	list, places := make([]model.Sensor, 0, len(own)), map[key]int{}
	add := func(s model.Sensor) {
		k := key{s.Rule, s.Sensor}
		i, listed := places[k]
		if !listed {
			places[k], list = len(list), append(list, s)
			return
		}
		shown := &list[i]
		// A shelf that holds only here can be seen, and ended, only in this site's row.
		pinned := shown.Site == g.cfg.Site && shown.Shelved != nil && shown.Shelved.Local
		if !pinned && believed(s, *shown) < 0 {
			s.Others, s.Elsewhere = shown.Others, shown.Elsewhere
			*shown, s = s, *shown
		}
		shown.Others = append(shown.Others, model.Reader{
			Site: s.Site, Value: s.Value, Age: s.Age, Level: s.Level, Fault: s.Fault, Here: s.Site == g.cfg.Site, SourceDown: s.SourceDown,
		})
	}
	for _, s := range own {
		if s.Site = g.cfg.Site; q.picks(key{s.Rule, s.Sensor}, s.Area) {
			add(s)
		}
	}
	g.eachOther(q, add)
	for _, s := range g.cfg.Shelved() {
		k := key{s.Rule, s.Sensor}
		if i, listed := places[k]; listed && list[i].Site != g.cfg.Site {
			list[i].Shelved = s.Shelved
		} else if s.State = model.SensorShelved; !listed && q.picks(k, "") {
			add(s)
		}
	}
	return list
}

func (g *Gauges) eachOther(q Query, yield func(model.Sensor)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	now := time.Now()
	for _, site := range slices.Sorted(maps.Keys(g.tables)) {
		if site == g.cfg.Site {
			continue
		}
		t := g.tables[site]
		for k, r := range t.rows {
			if r.gone || !q.picks(k, r.description.Sensor.Area) {
				continue
			}
			s := r.description.Sensor
			s.Rule, s.Sensor, s.Site, s.Elsewhere, s.Text, s.Trend = k.rule, k.sensor, site, true, r.text, trendNames[r.trend]
			if last := r.history.last(); len(r.history) > 0 {
				s.Value, s.Time, s.Age = &last.value, time.UnixMilli(last.unixMilli).UTC(), math.Round(now.Sub(r.taken).Seconds())
			}
			if unheard := now.Sub(t.heardOf(r)); unheard > g.cfg.Pace.OutOfDate {
				// As a fault, it shows in a program that knows nothing of other sites' gauges too.
				s.OutOfDate, s.Fault = true, fmt.Sprintf("no word of it from site %s for %s", site, unheard.Round(time.Second))
				if !raised(s) {
					s.State = model.SensorOutOfDate
				}
			}
			yield(s)
		}
	}
}

// Area gives the area that a gauge's warnings have, at this site or at another.
func (g *Gauges) Area(rule, sensor string) (cap.Area, bool) {
	if area, known := g.cfg.Area(rule, sensor); known {
		return area, true
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, site := range slices.Sorted(maps.Keys(g.tables)) {
		if r := g.rowOf(site, key{rule, sensor}); site != g.cfg.Site && r != nil && r.description.Area != nil {
			return *r.description.Area, true
		}
	}
	return cap.Area{}, false
}

// RulesOf lists the rules by which other sites read a sensor.
func (g *Gauges) RulesOf(sensor string) (rules []string) {
	g.eachOther(Query{Sensor: sensor}, func(s model.Sensor) {
		if s.Sensor == sensor {
			rules = append(rules, s.Rule)
		}
	})
	slices.Sort(rules)
	return slices.Compact(rules)
}

// Tally is at most a few seconds old, and nil if no site has a gauge.
func (g *Gauges) Tally() *model.GaugeTally { return g.tally.Load() }

func tallyOf(list []model.Sensor, own int) *model.GaugeTally {
	if len(list) == 0 {
		return nil
	}
	tally := model.GaugeTally{Total: len(list), Unshared: max(0, own-maxShared)}
	for _, s := range list {
		if raised(s) {
			tally.Raised++
		}
		if silent(s) && s.Shelved == nil {
			tally.Silent++
		}
	}
	return &tally
}

var severities = []string{"Extreme", "Severe", "Moderate", "Minor", "Unknown"}

// The ranks after the severities, worst first.
const (
	overRank = 5 + iota
	silentRank
	unjudgedRank
	calmRank
)

func rank(s model.Sensor) int {
	worst := slices.Index(severities, s.Level)
	for _, other := range s.Others {
		if i := slices.Index(severities, other.Level); i >= 0 && (worst < 0 || i < worst) {
			worst = i
		}
	}
	switch {
	case worst >= 0:
		return worst
	case s.Over != "":
		return overRank
	case silent(s) && s.Shelved == nil:
		return silentRank
	case s.Shelved != nil || s.State == model.SensorNoLimits:
		return unjudgedRank
	}
	return calmRank
}

func raised(s model.Sensor) bool { return rank(s) <= overRank }

func silent(s model.Sensor) bool { return s.Fault != "" || s.State == model.SensorSilent }

func worstFirst(a, b model.Sensor) int { return cmp.Compare(rank(a), rank(b)) }

// believed puts first the site that is in touch, then the worse level, then one that has no fault.
// A level outranks a fault because its warning is live.
func believed(a, b model.Sensor) int {
	doubts := func(s model.Sensor) []int {
		s.Others = nil
		list := []int{0, min(rank(s), silentRank), 0}
		if s.OutOfDate {
			list[0] = 1
		}
		if silent(s) {
			list[2] = 1
		}
		return list
	}
	return slices.Compare(doubts(a), doubts(b))
}
