package places

import (
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert/area"
)

// maxShaped bounds the places that one alert is given, counting each language. Further ones get no shape.
const maxShaped = 20_000

// Shaped returns the alert with further areas: the exact shapes of those that have only geocodes.
// The result is for asking where the alert applies, never for storing, and shares its memory with a and the table.
func (t *Table) Shaped(a *cap.Alert) *cap.Alert { return t.with(a, (*shape).exactAreas) }

// Drawn is Shaped with the fewer points that a map needs.
func (t *Table) Drawn(a *cap.Alert) *cap.Alert { return t.with(a, (*shape).drawnAreas) }

func (t *Table) with(a *cap.Alert, form func(*shape) []cap.Area) *cap.Alert {
	if t.Len() == 0 || a == nil {
		return a
	}
	shaped, room := *a, maxShaped
	shaped.Info = slices.Clone(a.Info)
	for i, in := range a.Info {
		areas, seen := slices.Clip(in.Area), map[*shape]bool{}
		for _, where := range in.Area {
			for _, p := range t.placesOf(where) {
				if !seen[p.shape] && room > 0 {
					areas, seen[p.shape], room = append(areas, form(p.shape)...), true, room-1
				}
			}
		}
		shaped.Info[i].Area = areas
	}
	return &shaped
}

// placesOf gives none for an area that its sender drew: its geocodes name the wider places that it touches.
// Likewise the US weather service's zones, if all are known, say more than the counties beside them.
func (t *Table) placesOf(where cap.Area) []Place {
	if !area.IsUndrawn(where) {
		return nil
	}
	var all, zones []Place
	allZones := true
	for _, code := range where.Geocode {
		scheme := strings.TrimSpace(code.ValueName)
		if scheme == "" || area.IsHole(code) {
			continue
		}
		for value := range strings.FieldsSeq(code.Value) {
			found := slices.DeleteFunc(t.coded(scheme, value), func(p Place) bool { return len(p.parts) == 0 })
			if all = append(all, found...); strings.EqualFold(scheme, "UGC") {
				zones, allZones = append(zones, found...), allZones && len(found) > 0
			}
		}
		if value := strings.Join(strings.Fields(code.Value), " "); strings.Contains(value, " ") {
			all = append(all, t.coded(scheme, value)...) // It may be one code with a space in it.
		}
	}
	if allZones && len(zones) > 0 {
		return zones
	}
	return all
}
