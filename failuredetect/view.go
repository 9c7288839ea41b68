package failuredetect

import (
	"slices"
	"strings"
)

// A Seat is one site's place in the network.
type Seat struct {
	Site string
	// Life is the data directory that holds the site's vote. A site that was
	// added has none until it has caught up.
	Life uint64
	// Log is the running process that is a member of the view, or zero if the
	// site is idle.
	Log uint64
}

// A View is the agreed list of sites, sorted by ID.
type View []Seat

// Seat returns the seat of site.
func (v View) Seat(site string) (Seat, bool) {
	at, found := slices.BinarySearchFunc(v, site, func(seat Seat, site string) int { return strings.Compare(seat.Site, site) })
	if !found {
		return Seat{}, false
	}
	return v[at], true
}

// Idle reports whether site is outside the view, and so fenced.
func (v View) Idle(site string) bool {
	seat, _ := v.Seat(site)
	return seat.Log == 0
}

// Majority reports whether counts holds for more than half of the voters.
func (v View) Majority(counts func(Seat) bool) bool {
	balance := 0
	for _, seat := range v {
		switch {
		case seat.Life == 0:
		case counts(seat):
			balance++
		default:
			balance--
		}
	}
	return balance > 0
}

// Sort puts every site in exactly one of the three sets. Idle is the same at
// every site that has installed the view. The other two are local opinion.
func (v View) Sort(isActive func(Seat) bool) (active, uncertain, idle []string) {
	for _, seat := range v {
		switch {
		case seat.Log == 0:
			idle = append(idle, seat.Site)
		case isActive(seat):
			active = append(active, seat.Site)
		default:
			uncertain = append(uncertain, seat.Site)
		}
	}
	return active, uncertain, idle
}
