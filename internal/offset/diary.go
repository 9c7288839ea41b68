package offset

import (
	"slices"
	"time"
)

const (
	// tolerance is how much wider than twice the latest estimate a band may grow before another begins.
	tolerance = 20 * time.Millisecond
	// maxUnstored bounds the finished pages that wait to be stored. The oldest gives way.
	maxUnstored = 16
)

// BandsPerPage returns how many bands fill a page at a site with so many peers.
func BandsPerPage(peers int) int { return max(32, 4*peers) }

// A Diary boils a site's estimates down to pages. While the clocks keep step, a page does not grow.
type Diary struct {
	page     Page
	finished []Page
	// latest is each peer's last estimate in this era, as a band of one moment.
	latest map[string]Band
	// urgent says that the stored pages would mislead, or say much less than is known.
	urgent bool
	stored Reading
}

func (d *Diary) begin(first Page) {
	d.turn(first)
	d.latest, d.urgent = map[string]Band{}, true
}

func (d *Diary) turn(next Page) {
	if d.page.Site != "" {
		d.finished = append(d.finished[max(len(d.finished)+1-maxUnstored, 0):], d.page)
	}
	d.page = next
}

// note takes an estimate that held at one of our readings.
func (d *Diary) note(e Estimate, at Reading) {
	last, follows := d.latest[e.Site]
	if follows && at <= last.Until || !follows && at < d.page.From {
		return
	}
	band := Band{e.Site, e.Era, at, at, e.Range}
	d.latest[e.Site] = band
	// Between two measurements, the offset was never further than half the way from one of them.
	between := last.hull(e.Range).after((at - last.Until) / 2)
	fits := func(r Range) bool { return r.width() <= 2*e.width()+tolerance }
	// The first round trips after a start or a cut are often slow, so a much better estimate is news too.
	if !follows || last.Era != e.Era || !last.after(at-last.Until).meets(e.Range) || !fits(last.Range) || at-last.Until > 3*LongestPause {
		d.urgent = true
	} else if open := d.open(e.Site); open != nil && fits(open.hull(between)) {
		open.Until, open.Range = at, open.hull(between)
		return
	}
	if len(d.page.Bands) >= BandsPerPage(len(d.latest)) {
		d.turn(Page{Site: d.page.Site, Era: d.page.Era, From: d.page.Until, Until: d.page.Until})
	}
	d.page.Bands = append(d.page.Bands, band)
}

func (d *Diary) open(peer string) *Band {
	for i, b := range slices.Backward(d.page.Bands) {
		if b.Peer == peer {
			return &d.page.Bands[i]
		}
	}
	return nil
}

// Due reports whether it is time to store pages.
func (d *Diary) Due() bool { return d.urgent || d.page.Until-d.stored >= Renewal }

// Take returns the pages that have changed. Each replaces any stored one with the same Era and From.
func (d *Diary) Take() []Page {
	current := d.page
	current.Bands = slices.Clone(current.Bands)
	pages := append(d.finished, current)
	d.finished, d.urgent, d.stored = nil, false, d.page.Until
	return pages
}
