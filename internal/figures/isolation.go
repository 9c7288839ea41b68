package figures

import (
	"slices"
	"time"

	"alertnet/internal/model"
	"alertnet/internal/times"
)

// isolation works the times out twice: with every outage as short as the clocks allow, and as long.
func isolation(lists lists, outages []model.Outage, period span) []model.Isolation {
	shortest, longest, silent := losses{}, losses{}, map[string][]span{}
	unbounded := map[string]bool{}
	for _, o := range outages {
		if o.Relayed {
			continue
		}
		inner, outer := span{o.From.Latest, o.Until.Earliest}, span{o.From.Earliest, o.Until.Latest}
		if o.Until.IsZero() {
			inner.until, outer.until = period.until, period.until
		}
		if longest.add(o, outer); !o.Bound {
			shortest.add(o, inner)
		}
		if (o.From.Unbounded || o.Until.Unbounded) && outer.meets(period) {
			unbounded[o.Site], unbounded[o.Peer] = true, true
		}
	}
	for _, o := range outages {
		// The peer has been heard since, and recorded no such loss itself: it was not running.
		if during := (span{o.From.Earliest, o.Until.Latest}); !o.Relayed && !o.Until.IsZero() && !slices.ContainsFunc(longest[pair{o.Peer, o.Site}], during.meets) {
			silent[o.Peer] = append(silent[o.Peer], during)
		}
	}
	stretches := lists.within(period)
	var sites []string
	for _, s := range stretches {
		sites = append(sites, s.sites...)
	}
	sites = slices.Compact(slices.Sorted(slices.Values(sites)))
	list := make([]model.Isolation, len(sites))
	for i, site := range sites {
		var least, most []span
		for _, s := range stretches {
			if slices.Contains(s.sites, site) {
				least, most = append(least, shortest.cutOff(site, s.sites, silent, s.span)...), append(most, longest.cutOff(site, s.sites, silent, s.span)...)
			}
		}
		least, most = overlaps(1, least, period), overlaps(1, most, period)
		leastTotal, leastLongest := measure(least)
		mostTotal, mostLongest := measure(most)
		list[i] = model.Isolation{
			Site: site, Count: len(most), Total: length(leastTotal, mostTotal), Longest: length(leastLongest, mostLongest),
			Unbounded: unbounded[site] && len(most) > 0,
		}
	}
	return list
}

type pair struct{ site, peer string }

// losses has the times in which a site did not hear a peer.
type losses map[pair][]span

func (l losses) add(o model.Outage, during span) {
	l[pair{o.Site, o.Peer}] = append(l[pair{o.Site, o.Peer}], during)
}

// cutOff returns the times in which a site and the peers that it was in touch with were no majority.
// A site that is down records nothing, so either end's word counts, and two that were down together were apart.
func (l losses) cutOff(site string, sites []string, silent map[string][]span, period span) []span {
	var apart []span
	for _, peer := range sites {
		if peer != site {
			bothDown := overlaps(2, slices.Concat(overlaps(1, silent[site], period), overlaps(1, silent[peer], period)), period)
			apart = append(apart, overlaps(1, slices.Concat(l[pair{site, peer}], l[pair{peer, site}], bothDown), period)...)
		}
	}
	return overlaps(len(sites)-len(sites)/2, apart, period)
}

// overlaps returns the times within a period that at least depth of the spans cover.
func overlaps(depth int, spans []span, period span) (covered []span) {
	type edge struct {
		at   time.Time
		step int
	}
	var edges []edge
	for _, s := range spans {
		if s = (span{times.Later(s.from, period.from), times.Earlier(s.until, period.until)}); s.from.Before(s.until) {
			edges = append(edges, edge{s.from, 1}, edge{s.until, -1})
		}
	}
	slices.SortFunc(edges, func(a, b edge) int { return a.at.Compare(b.at) })
	level := 0
	for i, e := range edges {
		if level += e.step; level < depth || !edges[i+1].at.After(e.at) {
			continue
		}
		if n := len(covered) - 1; n >= 0 && covered[n].until.Equal(e.at) {
			covered[n].until = edges[i+1].at
		} else {
			covered = append(covered, span{e.at, edges[i+1].at})
		}
	}
	return covered
}

func (s span) meets(other span) bool { return s.from.Before(other.until) && other.from.Before(s.until) }

// measure is in milliseconds.
func measure(spans []span) (total, longest int64) {
	for _, s := range spans {
		milli := s.until.UnixMilli() - s.from.UnixMilli()
		total, longest = total+milli, max(longest, milli)
	}
	return total, longest
}
