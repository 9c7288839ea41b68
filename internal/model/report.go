package model

import "time"

// A Report says who knew what, and when.
type Report struct {
	Site      string    `json:"site"`
	Generated time.Time `json:"generated"`
	// Scale is the site by whose clock every Interval in it is given.
	Scale string `json:"scale"`
	// Since is set for a period's report, which covers every incident that was in
	// force or worked on between then and Until. Without Until, the period goes on.
	Since time.Time `json:"since,omitzero"`
	Until time.Time `json:"until,omitzero"`
	Sites []string  `json:"sites"`
	// Lists has the sites as they were, the oldest first, for the figures.
	Lists []SiteList `json:"-"`
	// CutOff says why the site is outside a majority, where owners may be outdated.
	// Unheard lists the sites whose latest events it may lack.
	CutOff  string   `json:"cutOff,omitempty"`
	Unheard []string `json:"unheard,omitempty"`
	// Pruned says that the site has pruned history which the report might have shown.
	Pruned  bool     `json:"pruned,omitempty"`
	Counts  Counts   `json:"counts"`
	Outages []Outage `json:"outages"`
	// Shelved and Silences hold back warnings as a period's report is made.
	Shelved  []Sensor  `json:"shelved,omitempty"`
	Silences []Silence `json:"silences,omitempty"`
	// Figures sum up a period.
	Figures *Figures `json:"figures,omitempty"`
	// Omitted is always zero, since no incident is left out.
	Omitted int `json:"omitted,omitempty"`

	Incidents []IncidentDetail `json:"incidents"`
	// Acts lists what else people did in a period: shelves, silences, approvals and notes on other objects.
	Acts []Entry `json:"acts"`
	// Network lists the starts, views and lost contacts of the period.
	Network []Entry `json:"network"`
}

// A SiteList is the network's sites from a time on.
type SiteList struct {
	From  time.Time
	Sites []string
}

// Counts are of a report's incidents. Unowned ones are active, and have no owner at a working site.
type Counts struct {
	Incidents int `json:"incidents"`
	Active    int `json:"active"`
	Unowned   int `json:"unowned"`
}

// An Interval holds the time at which something happened, on one site's clock.
type Interval struct {
	Earliest time.Time `json:"earliest"`
	Latest   time.Time `json:"latest"`
	// Unbounded says that it was read from a clock whose offset is not known, and so proves nothing.
	Unbounded bool `json:"unbounded,omitempty"`
}

// IsZero reports whether no time is known.
func (i Interval) IsZero() bool { return i.Latest.IsZero() }

// Margin is half the width.
func (i Interval) Margin() time.Duration { return i.Latest.Sub(i.Earliest) / 2 }

// Middle is the best single guess.
func (i Interval) Middle() time.Time { return i.Earliest.Add(i.Margin()) }

// Before reports whether the clocks prove that i came first.
func (i Interval) Before(other Interval) bool {
	return !i.Unbounded && !other.Unbounded && i.Latest.Before(other.Earliest)
}

// An Arrival is when a site first had an alert.
type Arrival struct {
	At Interval `json:"at"`
	// Bound says that the site had it by then, and may have had it sooner.
	Bound bool `json:"bound,omitempty"`
	// Source says that the site took it in itself, and not from another site.
	Source bool `json:"source,omitempty"`
}

// An Outage is a time in which Site did not hear Peer.
type Outage struct {
	Site string `json:"site"`
	Peer string `json:"peer"`
	// From is left out if it has been pruned, and Until while the outage lasts.
	From  Interval `json:"from,omitzero"`
	Until Interval `json:"until,omitzero"`
	// Relayed says that only the link was down, and that Site heard Peer through others.
	Relayed bool `json:"relayed,omitempty"`
	// Restarted says that Site started again during it.
	Restarted bool `json:"restarted,omitempty"`
	// Bound says that it was over by Until, and may have ended sooner.
	Bound bool `json:"bound,omitempty"`
	// Removed says that it ended because one of the two left the network.
	Removed bool `json:"removed,omitempty"`
}
