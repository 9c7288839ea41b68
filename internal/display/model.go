package display

import (
	"cmp"

	"alertnet/cap"
	"alertnet/internal/model"
)

// Headline gives an alert in a few words, marked if it is not Actual.
func Headline(a *cap.Alert) string {
	text := cmp.Or(a.Note, a.Identifier)
	if len(a.Info) > 0 {
		text = cmp.Or(a.Info[0].Headline, a.Info[0].Event, text)
	}
	return Marked(a.Status, Clip(text, 160))
}

// Owner names an operator and their site, or gives "" for nobody.
func Owner(o *model.Owner) string {
	switch {
	case o == nil:
		return ""
	case o.Orphaned:
		return o.By + " at site " + o.Site + " (orphaned)"
	}
	return o.By + " at site " + o.Site
}

// Matrix has a row for what each site is known to hold, and a column for each origin.
func Matrix(c model.Clock) *Table {
	table := &Table{}
	row := func(label string, value func(site string) any) {
		cells := []any{label}
		for _, site := range c.Sites {
			cells = append(cells, value(site))
		}
		table.Row(cells...)
	}
	row("events from", func(site string) any { return "site " + site })
	for _, holder := range c.Sites {
		row("held by site "+holder, func(site string) any { return c.Matrix[holder][site] })
	}
	row("held by all", func(site string) any { return c.Stable[site] })
	row("ts estimate", func(site string) any {
		if ts, member := c.TS[site]; member {
			return ts
		}
		return "-"
	})
	return table
}
