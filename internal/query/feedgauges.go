package query

import (
	"alertnet/internal/alert"
	"alertnet/internal/feed"
)

// A gaugeChoice lists a gauge once, though each site that polls it sends a warning of its own.
type gaugeChoice struct {
	// listed has the chains that subscribers have been given, while these are live or recently ended.
	listed map[chain]bool
}

// A chain is what one site says about one gauge.
type chain struct{ gauge, sender string }

func (c candidate) chain() chain { return chain{c.gauge, c.Alert.Sender} }

// once keeps one site's messages about each gauge. When none is live, it also
// keeps the ending of any other warning that subscribers were given.
func (g *gaugeChoice) once(found []candidate) (items []feed.Item) {
	type episode struct {
		gauge    string
		incident alert.ID
	}
	best := map[episode]candidate{}
	for _, c := range found {
		key := episode{c.gauge, c.incident}
		if rival, has := best[key]; c.gauge != "" && (!has || g.prefers(c, rival)) {
			best[key] = c
		}
	}
	listed := map[chain]bool{}
	for _, c := range found {
		chosen, isGauge := best[episode{c.gauge, c.incident}]
		keep := !isGauge || c.Alert.Sender == chosen.Alert.Sender || !chosen.live && g.listed[c.chain()]
		if keep {
			items = append(items, c.Item)
		}
		if isGauge && (keep || g.listed[c.chain()]) {
			listed[c.chain()] = true
		}
	}
	g.listed = listed
	return items
}

// prefers the worst warning, and among equals does not change sites without need.
func (g *gaugeChoice) prefers(a, b candidate) bool {
	switch {
	case a.live != b.live:
		return a.live
	case a.live && a.severity != b.severity:
		return a.severity > b.severity
	case g.listed[a.chain()] != g.listed[b.chain()]:
		return g.listed[a.chain()]
	}
	return a.Alert.Sender < b.Alert.Sender
}
