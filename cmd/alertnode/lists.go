package main

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strconv"

	"alertnet/internal/display"
)

// A listing holds the flags that alerts and incidents share.
type listing struct {
	noun    string
	filters map[string]*string
	limit   int
	geoJSON bool
	sheet   *sheetFlags
}

func (s *session) listFlags(noun, states, order, orders string) *listing {
	l := filterFlags(s, noun, states, order, orders)
	s.flags.BoolVar(&l.geoJSON, "geojson", false, "print a GeoJSON FeatureCollection")
	l.sheet = newSheetFlags(s)
	s.siteFlags()
	return l
}

func filterFlags(s *session, noun, states, order, orders string) *listing {
	l := &listing{noun: noun, filters: map[string]*string{}}
	for _, f := range [][2]string{
		{"state", "only this `STATE`: " + states},
		{"severity", "only this `LEVEL` or worse"},
		{"hazard", "only this hazard `FAMILY`, such as flood"},
		{"status", "only this CAP `STATUS`, such as Actual"},
		{"from", "in force after this `TIME`: RFC 3339, or a while ago such as 12h"},
		{"to", "in force before this `TIME`"},
		{"point", "covering the point `LAT,LON`"},
		{"bbox", "touching the box `WEST,SOUTH,EAST,NORTH`"},
		{"geocode", "with a geocode that starts like one of these `CODES`: VALUE or NAME=VALUE, with commas between them"},
		{"text", "with all of these `WORDS`"},
	} {
		l.filters[f[0]] = s.flags.String(f[0], "", f[1])
	}
	l.filters["order"] = s.flags.String("order", order, "which come `FIRST`: "+orders)
	s.flags.IntVar(&l.limit, "limit", 0, "stop after `N` (default: all)")
	return l
}

// fill adds the filters to a query, and reports whether there are any.
func (l *listing) fill(query url.Values) (filtered bool, err error) {
	if l.limit < 0 {
		return false, usagef("--limit %d: want a positive number", l.limit)
	}
	for name, value := range l.filters {
		if *value != "" {
			query.Set(name, *value)
			filtered = filtered || name != "order"
		}
	}
	return filtered, nil
}

// export writes the list as CSV, whose pages the site turns.
func (l *listing) export(s *session, query url.Values) error {
	// An incident that gets worse during a long export could slip between two pages of the worst first.
	if query.Del("brief"); !s.flags.Changed("order") {
		query.Del("order")
	}
	if l.limit > 0 {
		query.Set("limit", strconv.Itoa(l.limit))
	}
	return l.sheet.download(s, l.noun, query)
}

// printList prints every page: as one JSON document, or as one table with a row for each item.
func printList[T any](s *session, l *listing, query url.Values, headings string, row func(T) []any) error {
	filtered, err := l.fill(query)
	if err != nil {
		return err
	}
	empty := "no " + l.noun
	if filtered {
		empty += " match"
	}
	switch csv, err := l.sheet.wanted(l.geoJSON || s.json); {
	case err != nil:
		return err
	case csv:
		return l.export(s, query)
	case l.geoJSON:
		query.Set("format", "geojson")
		return s.streamList(l, query, "features", `{"type":"FeatureCollection","features":[`)
	case s.json:
		return s.streamList(l, query, l.noun, `{"`+l.noun+`":[`)
	}
	table := display.NewTable(headings)
	for raw, err := range s.site.List(s.ctx, "/v1/"+l.noun, l.noun, query, l.limit) {
		var item T
		if err == nil {
			err = json.Unmarshal(raw, &item)
		}
		if err != nil {
			return err
		}
		table.Row(row(item)...)
	}
	s.listing(table, empty)
	return nil
}

// streamList holds one page at a time. After an error the document stays open, so no script takes it for whole.
func (s *session) streamList(l *listing, query url.Values, field, opening string) error {
	before := opening
	for item, err := range s.site.List(s.ctx, "/v1/"+l.noun, field, query, l.limit) {
		if err != nil {
			return err
		}
		text, err := encodeJSON(item)
		if err != nil {
			return err
		}
		if _, err := fmt.Fprintf(s.stdout, "%s%s", before, text); err != nil {
			return err
		}
		before, opening = ",", ""
	}
	s.say("%s]}", opening)
	return nil
}
