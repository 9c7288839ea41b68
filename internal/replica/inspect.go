package replica

import (
	"maps"
	"slices"
	"time"

	"alertnet/clock"
	"alertnet/internal/event"
	"alertnet/strongops"
)

// View returns the installed view. Its Network is zero before the founding.
func (r *Replica) View() event.View { return r.view }

// Seated reports whether this life holds its site's vote.
func (r *Replica) Seated() bool {
	seat, _ := r.view.Seats.Seat(r.cfg.Site)
	return r.own != nil && seat.Life == r.own.life
}

// Position returns the position of the last delivered event.
func (r *Replica) Position() uint64 { return r.position }

// Sealed reports whether a view change is under way.
func (r *Replica) Sealed() bool { return r.sealed }

// HeldBack counts the events that wait for their causes.
func (r *Replica) HeldBack() int { return r.holdback.Len() }

// Has reports whether an event is delivered.
func (r *Replica) Has(id event.ID) bool { return r.covers(r.matrix.Principal(), id) }

// SiteOf returns the site that wrote a log.
func (r *Replica) SiteOf(log uint64) string {
	if l := r.byID[log]; l != nil {
		return l.site
	}
	return ""
}

// Row returns the principal row.
func (r *Replica) Row() []event.ID { return r.ids(r.matrix.Principal()) }

// Stable returns the stable frontier: the events that every site holds.
func (r *Replica) Stable() []event.ID { return r.ids(r.stable()) }

// Sites returns the sorted list of sites: the seats, or else the founders.
func (r *Replica) Sites() []string {
	if !r.founded() {
		return r.founders
	}
	sites := make([]string, len(r.view.Seats))
	for i, seat := range r.view.Seats {
		sites[i] = seat.Site
	}
	return sites
}

// Holders returns the sites that are known to hold an event.
func (r *Replica) Holders(id event.ID) []string {
	sites := r.Sites()
	holders := make([]string, 0, len(sites))
	pruned := r.covers(r.base, id)
	for _, site := range sites {
		if pruned || r.covers(r.rowOf(site), id) {
			holders = append(holders, site)
		}
	}
	return holders
}

// Sets sorts the sites into active, uncertain and idle. Before the first view
// with members, nobody has been voted out.
func (r *Replica) Sets() (active, uncertain, idle []string) {
	if len(r.members) > 0 {
		return r.view.Seats.Sort(r.memberActive)
	}
	for _, site := range r.Sites() {
		if r.active(r.logOf(site)) {
			active = append(active, site)
		} else {
			uncertain = append(uncertain, site)
		}
	}
	return active, uncertain, nil
}

// A Peer is what this site knows of one site, which may be itself.
type Peer struct {
	Site   string
	Life   uint64
	Seated bool
	Voter  bool
	Linked bool
	// Alive is set if there is recent news of it by any path. Silent is the age
	// of the last, or negative if there has been none.
	Alive  bool
	Silent time.Duration
	// Lacks counts our events that it is not known to hold.
	Lacks uint64
	// Row counts the events that it holds from each site.
	Row map[string]uint64
	// Profile is what it announced at its last known start. Known is false if there is none.
	Profile event.Profile
	Known   bool
	// Estimate bounds from below the stamp of its next strong operation.
	Estimate uint64
}

// Peers describes every listed or linked site, sorted by ID.
func (r *Replica) Peers() []Peer {
	sites := map[string]bool{r.cfg.Site: true}
	for _, site := range r.Sites() {
		sites[site] = true
	}
	for _, l := range r.links {
		sites[l.peer] = true
	}
	var peers []Peer
	for _, site := range slices.Sorted(maps.Keys(sites)) {
		peers = append(peers, r.peer(site))
	}
	return peers
}

func (r *Replica) peer(site string) Peer {
	row := r.rowOf(site)
	p := Peer{Site: site, Silent: -1, Lacks: r.matrix.Principal().Excess(row), Row: map[string]uint64{}}
	_, p.Linked = r.findLink(site)
	seat, seated := r.view.Seats.Seat(site)
	p.Seated = seated
	for origin, seq := range row {
		if l := r.logs[origin]; l.begun() {
			p.Row[l.site] += seq
		}
	}
	if l := r.logOf(site); l != nil {
		p.Life, p.Voter, p.Alive = l.life, l.life == seat.Life, r.alive(l)
		p.Profile, p.Known = l.profile, true
		p.Estimate = r.order.Estimate(r.adoptedRow(l))
		if l == r.own {
			p.Silent = 0
		} else if l.monitor != nil {
			p.Silent = r.now - l.monitor.LastHeard()
		}
	}
	return p
}

// Order returns the state of the strong order.
func (r *Replica) Order() (lts, executed uint64, waiting int) {
	return r.order.LTS(), r.order.Executed(), len(r.order.Waiting())
}

// Pending reports whether a strong call may still take effect.
func (r *Replica) Pending(id event.ID) bool {
	return r.calls.waiting[id] != nil || slices.ContainsFunc(r.order.Waiting(), func(op strongops.Operation) bool {
		return event.DecodeCall(op.Payload).ID == id
	})
}

func (r *Replica) rowOf(site string) clock.Vector {
	switch l := r.logOf(site); {
	case site == r.cfg.Site:
		return r.matrix.Principal()
	case l != nil:
		return r.matrix.Reported(l.index)
	}
	return nil
}

func (r *Replica) stable() clock.Vector {
	rows := []clock.Vector{r.matrix.Principal()}
	for _, site := range r.Sites() {
		rows = append(rows, r.rowOf(site))
	}
	stable := clock.Stable(rows...)
	stable.Merge(r.base)
	return stable
}

func (r *Replica) covers(v clock.Vector, id event.ID) bool {
	l := r.byID[id.Log]
	return id.Seq == 0 || r.bygone[id.Log] || l != nil && v.At(l.index) >= id.Seq
}

func (r *Replica) ids(v clock.Vector) (ids []event.ID) {
	for origin, seq := range v {
		if seq > 0 {
			ids = append(ids, event.ID{Log: r.logs[origin].id, Seq: seq})
		}
	}
	return ids
}
