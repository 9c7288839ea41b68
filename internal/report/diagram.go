package report

import (
	"math"
	"slices"

	"alertnet/internal/model"
)

// The diagram's measures, in pixels.
const (
	rowHeight = 44
	laneWidth = 64
	// lanesWidth is the most that all lanes together take.
	lanesWidth = 320
	// arrowGap keeps an arrow clear of the marks that it joins.
	arrowGap = 8
	// sheetRows fit on a printed page, which cannot break inside a drawing.
	sheetRows = 18
)

// A diagram is a space-time diagram: a lane for each site, a row for each entry
// in the order of time, and an arrow from each cause.
type diagram struct {
	Width  int
	Lanes  []lane
	Sheets []sheet
}

type lane struct {
	Site, Label string
	X           int
}

// A sheet shows some rows, between Top and Top+Height of the whole drawing.
type sheet struct {
	Top, Height int
	Marks       []mark
	Arrows      []arrow
}

type mark struct {
	model.Entry
	X, Y  int
	Shape string
	// Unproved says that neither causality nor the clocks show it to be later than the row above.
	Unproved bool
}

// An arrow's head is at X2,Y2, turned by Angle degrees.
type arrow struct{ X1, Y1, X2, Y2, Angle int }

func newDiagram(sites []string, timeline, network []model.Entry) diagram {
	width := min(laneWidth, lanesWidth/max(1, len(sites)))
	d := diagram{Width: width * len(sites)}
	for i, site := range sites {
		d.Lanes = append(d.Lanes, lane{site, shorten(site, max(2, width/7)), i*width + width/2})
	}
	var above mark
	marks := map[string]mark{}
	for row, e := range interleave(timeline, network, sites) {
		if row%sheetRows == 0 {
			d.Sheets = append(d.Sheets, sheet{Top: row * rowHeight})
		}
		m := mark{e, d.Lanes[slices.Index(sites, e.Site)].X, row*rowHeight + rowHeight/2, shapeOf(e.Kind), row > 0 && !proved(above.Entry, e)}
		last := &d.Sheets[len(d.Sheets)-1]
		last.Marks, last.Height = append(last.Marks, m), last.Height+rowHeight
		for _, cause := range e.Causes {
			if from, shown := marks[cause]; shown {
				for i := from.Y / (sheetRows * rowHeight); i < len(d.Sheets); i++ {
					d.Sheets[i].Arrows = append(d.Sheets[i].Arrows, newArrow(from, m))
				}
			}
		}
		marks[e.Event], above = m, m
	}
	return d
}

// proved needs no chain of causes, since nothing stands between the two rows.
func proved(above, e model.Entry) bool {
	return above.Site == e.Site || slices.Contains(e.Causes, above.Event) || above.At.Before(e.At) || above.Order != 0 && above.Order < e.Order
}

// contactsOf returns an entry for each start and end of an outage.
func contactsOf(outages []model.Outage) (contacts []model.Entry) {
	for _, o := range outages {
		what := "contact with "
		if o.Relayed {
			what = "its link to "
		}
		add := func(at model.Interval, verb string) {
			contacts = append(contacts, model.Entry{Kind: model.KindContact, Site: o.Site, At: at, Summary: formatSite(o.Site) + verb + what + formatSite(o.Peer)})
		}
		if !o.From.IsZero() {
			add(o.From, " lost ")
		}
		if !o.Until.IsZero() && !o.Bound && !o.Removed {
			add(o.Until, " regained ")
		}
	}
	slices.SortStableFunc(contacts, byTime)
	return contacts
}

// interleave puts among an incident's entries those of the network that lie between its first and its last.
func interleave(timeline, network []model.Entry, sites []string) (all []model.Entry) {
	if len(timeline) > 0 {
		first, _ := slices.BinarySearchFunc(network, timeline[0], byTime)
		network = network[first:]
	}
	for _, e := range timeline {
		for ; len(network) > 0 && byTime(network[0], e) < 0; network = network[1:] {
			if slices.Contains(sites, network[0].Site) {
				all = append(all, network[0])
			}
		}
		all = append(all, e)
	}
	return all
}

func newArrow(from, to mark) arrow {
	angle := math.Atan2(float64(to.Y-from.Y), float64(to.X-from.X))
	dx, dy := int(math.Round(arrowGap*math.Cos(angle))), int(math.Round(arrowGap*math.Sin(angle)))
	return arrow{from.X + dx, from.Y + dy, to.X - dx, to.Y - dy, int(math.Round(angle * 180 / math.Pi))}
}

func shapeOf(kind string) string {
	switch kind {
	case model.KindAlert, model.KindCopy:
		return "alert"
	case model.KindSelect, model.KindDeselect, model.KindTransfer, model.KindTakeOver:
		return "ownership"
	case model.KindStart, model.KindView, model.KindRetired, model.KindContact:
		return "network"
	}
	return "other"
}

func shorten(text string, most int) string {
	if letters := []rune(text); len(letters) > most {
		return string(letters[:most-1]) + "…"
	}
	return text
}
