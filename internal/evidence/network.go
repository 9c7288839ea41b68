package evidence

import (
	"cmp"
	"math"
	"slices"

	"alertnet/internal/alertlog"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/model"
	"alertnet/internal/times"
)

// A Network gathers the starts, views, retirements and contacts of a history.
type Network struct {
	scale Scale
	// sites names the writer of each log.
	sites  map[uint64]string
	begins map[uint64]event.Begin
	// lives has what the site's clock read when each began. One known only by its retirement comes before all.
	lives map[life]int64
	views []view
	// diaries has each site's starts and contacts.
	diaries map[string][]remark
}

type life struct {
	site string
	id   uint64
}

type view struct {
	event.View
	site    string
	reading int64
}

// A remark is a contact, or else a start.
type remark struct {
	*alertlog.Contact
	log     uint64
	reading int64
}

// NewNetwork returns an empty history. Sites names the writer of each log.
func NewNetwork(scale Scale, sites map[uint64]string) *Network {
	return &Network{scale: scale, sites: sites, begins: map[uint64]event.Begin{}, lives: map[life]int64{}, diaries: map[string][]remark{}}
}

// Add takes the next event in causal order. It passes over those of other kinds.
func (n *Network) Add(e *event.Event) {
	site, meta := n.sites[e.Log], codec.NewReader(e.Meta)
	switch kind, data := alertlog.PayloadOf(e); {
	case e.Kind == event.KindBegin:
		begin := event.ReadBegin(meta)
		n.begins[e.Log], n.diaries[site] = begin, append(n.diaries[site], remark{nil, e.Log, e.Time})
		if began, known := n.lives[life{site, begin.Life}]; !known || began == math.MinInt64 {
			n.lives[life{site, begin.Life}] = e.Time
		}
	case e.Kind == event.KindRetire:
		retired := event.ReadRetire(meta)
		if _, known := n.lives[life{retired.Site, retired.Life}]; !known {
			n.lives[life{retired.Site, retired.Life}] = math.MinInt64
		}
	case e.Kind == event.KindView:
		n.views = append(n.views, view{event.ReadView(meta), site, e.Time})
	case kind == alertlog.ContactPayload:
		n.diaries[site] = append(n.diaries[site], remark{new(alertlog.DecodeContact(data)), e.Log, e.Time})
	}
}

// Lists returns the list of sites each time that it changed. No time is before the last one's.
func (n *Network) Lists() (lists []model.SiteList) {
	var last model.SiteList
	for _, v := range n.views {
		var sites []string
		for _, seat := range v.Seats {
			sites = append(sites, seat.Site)
		}
		if !slices.Equal(sites, last.Sites) {
			last = model.SiteList{From: times.Later(last.From, n.scale(v.site, v.reading).Middle()), Sites: sites}
			lists = append(lists, last)
		}
	}
	return lists
}

func (n *Network) lifeOf(log uint64) life { return life{n.sites[log], n.begins[log].Life} }

// began is before all readings for a life whose starts have been pruned.
func (n *Network) began(l life) int64 {
	if began, known := n.lives[l]; known {
		return began
	}
	return math.MinInt64
}

// reborn reports whether a site had a life before this one, and so may have known more than it remembers.
func (n *Network) reborn(l life) bool {
	began := n.began(l)
	for other, theirs := range n.lives {
		if other.site == l.site && theirs < began {
			return true
		}
	}
	return false
}

// diary puts a site's lives in order, since a site that has refilled stored its newest one first.
func (n *Network) diary(site string) []remark {
	diary := slices.Clone(n.diaries[site])
	slices.SortStableFunc(diary, func(a, b remark) int { return cmp.Compare(n.began(n.lifeOf(a.log)), n.began(n.lifeOf(b.log))) })
	return diary
}
