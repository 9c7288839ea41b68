package silence

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/alert/filter"
	"alertnet/internal/model"
)

// A Set is the silences in force at one moment. It never changes. A nil Set is empty.
type Set struct {
	// matchers has the last to end first.
	matchers []matcher
	hazards  *alert.Hazards
}

type matcher struct {
	model.Silence
	shapes area.Filter
}

// NewSet compiles silences. One whose area cannot be read covers nothing.
func NewSet(hazards *alert.Hazards, silences ...model.Silence) *Set {
	set := &Set{hazards: hazards}
	for _, s := range silences {
		if shapes, err := shapesOf(s.Area); err == nil {
			set.matchers = append(set.matchers, matcher{s, shapes})
		}
	}
	if len(set.matchers) == 0 {
		return nil
	}
	slices.SortFunc(set.matchers, func(a, b matcher) int { return cmp.Or(b.Until.Compare(a.Until), cmp.Compare(a.ID, b.ID)) })
	return set
}

// OfSite returns the last to end of the silences that cover a site's absence, or nil.
func (s *Set) OfSite(site string) *model.Silence {
	return s.find(func(m *matcher) bool { return m.Site == site && m.siteAlone() })
}

// OfAlert returns the last to end of the silences that cover the whole of an alert, or nil.
func (s *Set) OfAlert(a *cap.Alert) *model.Silence {
	return s.find(func(m *matcher) bool { return m.covers(a, s.hazards) })
}

func (s *Set) find(matches func(*matcher) bool) *model.Silence {
	if s == nil {
		return nil
	}
	for i := range s.matchers {
		if m := &s.matchers[i]; matches(m) {
			return &m.Silence
		}
	}
	return nil
}

func (m *matcher) siteAlone() bool {
	return m.Site != "" && m.Rule == "" && m.Sensor == "" && len(m.Hazards)+len(m.Area)+len(m.Geocodes) == 0
}

func (m *matcher) covers(a *cap.Alert, hazards *alert.Hazards) bool {
	site, fromSensor := strings.CutPrefix(a.Sender, alert.SensorSender)
	if m.Site+m.Rule+m.Sensor != "" && !fromSensor || m.Site != "" && site != url.QueryEscape(m.Site) {
		return false
	}
	if len(m.Hazards) > 0 && slices.ContainsFunc(hazards.Of(a), func(family string) bool { return !slices.Contains(m.Hazards, family) }) {
		return false
	}
	return len(a.Info) > 0 && !slices.ContainsFunc(a.Info, func(in cap.Info) bool { return !m.coversBlock(in) })
}

func (m *matcher) coversBlock(in cap.Info) bool {
	has := func(name, value string) bool {
		return value == "" || slices.Contains(in.Parameter, cap.Pair{ValueName: name, Value: value})
	}
	switch {
	case m.siteAlone():
		// Work on a site explains its gauges' faults, but not high water.
		return in.Event == alert.SensorFault
	case !has("rule", m.Rule) || !has("sensor", m.Sensor):
		return false
	case len(m.Area)+len(m.Geocodes) == 0:
		return true
	}
	return len(in.Area) > 0 && !slices.ContainsFunc(in.Area, func(a cap.Area) bool { return !m.encloses(a) })
}

// encloses goes by an area's shapes and by its codes, as far as the silence has either to hold against them.
func (m *matcher) encloses(a cap.Area) bool {
	drawn := len(a.Circle)+len(a.Polygon) > 0 && !m.shapes.Empty()
	if drawn && !m.shapes.Encloses(a) {
		return false
	}
	// Agencies give the same places in several schemes, so only those that the silence uses count.
	inside, outside := map[string]bool{}, map[string]bool{}
	for _, code := range a.Geocode {
		scheme := strings.ToLower(code.ValueName)
		for value := range strings.FieldsSeq(code.Value) {
			if !area.IsHole(code) && m.hasCode(scheme, strings.ToLower(value)) {
				inside[scheme] = true
			} else {
				outside[scheme] = true
			}
		}
	}
	for scheme := range inside {
		if outside[scheme] {
			return false
		}
	}
	return drawn || len(inside) > 0
}

func (m *matcher) hasCode(scheme, value string) bool {
	return slices.ContainsFunc(m.Geocodes, func(own string) bool {
		own = strings.TrimPrefix(strings.ToLower(own), scheme+"=")
		start, isPrefix := strings.CutSuffix(own, "*")
		return own == value || isPrefix && strings.HasPrefix(value, start)
	})
}

func shapesOf(texts []string) (area.Filter, error) {
	var shapes cap.Area
	for _, text := range texts {
		if err := filter.AddShape(&shapes, text); err != nil {
			return area.Filter{}, invalid("area %v", err)
		}
	}
	return area.Filter{Circles: shapes.Circle, Polygons: shapes.Polygon}, nil
}
