package report

import (
	"slices"

	"alertnet/internal/model"
)

// A tenure is one owner's time with an incident. Either time may not be known.
type tenure struct {
	Owner       model.Owner
	From, Until model.Interval
	// Ended is empty while it lasts.
	Began, Ended string
	// entry is where in the timeline it was last granted.
	entry int
}

// How each strong operation begins one tenure and ends another.
var (
	beginnings = map[string]string{model.KindSelect: "selected", model.KindTransfer: "received in a hand-over", model.KindTakeOver: "took over"}
	endings    = map[string]string{model.KindSelect: "taken while its site was idle", model.KindTransfer: "handed over", model.KindTakeOver: "taken over", model.KindDeselect: "released"}
)

// How a tenure ends with no strong operation.
const (
	displaced = "displaced in a merge"
	lapsed    = "lapsed when it was reopened"
)

type tenures []tenure

// tenuresOf leaves only the present owner holding the incident.
func tenuresOf(in model.IncidentDetail) tenures {
	var all tenures
	for i, e := range in.Timeline {
		switch _, strong := endings[e.Kind]; {
		case e.Kind == model.KindReopen:
			// A select that crossed the reopening still holds.
			all.end(e.At, lapsed, func(o model.Owner) bool { return in.Owner == nil || o.Token != in.Owner.Token })
		case strong && (e.Result == model.Granted || e.Result == model.Released):
			all.follow(i, e)
		}
	}
	held := false
	for i := range all {
		switch t := &all[i]; {
		case t.Ended != "":
		case in.Owner != nil && same(t.Owner, *in.Owner):
			held = true
		default:
			t.lose(in)
		}
	}
	if in.Owner != nil && !held {
		all = append(all, tenure{Owner: *in.Owner, Began: "its selection is not in this timeline"})
	}
	return all
}

func same(a, b model.Owner) bool { return a.By == b.By && a.Site == b.Site }

func (all tenures) open(picks func(model.Owner) bool) int {
	return slices.IndexFunc(all, func(t tenure) bool { return t.Ended == "" && picks(t.Owner) })
}

func (all tenures) end(at model.Interval, how string, picks func(model.Owner) bool) {
	for i := all.open(picks); i >= 0; i = all.open(picks) {
		all[i].Until, all[i].Ended = at, how
	}
}

func (all *tenures) follow(entry int, e model.Entry) {
	all.end(e.At, endings[e.Kind], func(o model.Owner) bool {
		return slices.ContainsFunc(e.Former, func(former model.Owner) bool { return same(o, former) })
	})
	if e.Kind == model.KindDeselect || e.Kind == model.KindTransfer {
		caller := func(o model.Owner) bool { return o.By == e.By && o.Site == e.Site }
		if all.open(caller) < 0 {
			// A member of staff may act at any site.
			caller = func(o model.Owner) bool { return o.By == e.By }
		}
		all.end(e.At, endings[e.Kind], caller)
	}
	if e.Owner == nil || e.Kind == model.KindDeselect {
		return
	}
	if i := all.open(func(o model.Owner) bool { return same(o, *e.Owner) }); i >= 0 {
		(*all)[i].Owner, (*all)[i].entry = *e.Owner, entry
		return
	}
	all.end(e.At, "moved to "+formatSite(e.Owner.Site), func(o model.Owner) bool { return o.By == e.Owner.By })
	began := beginnings[e.Kind]
	if e.Text != "" {
		began += ": " + e.Text
	}
	*all = append(*all, tenure{Owner: *e.Owner, From: e.At, Began: began, entry: entry})
}

// lose finds why someone whom no operation deprived is no longer the owner.
func (t *tenure) lose(in model.IncidentDetail) {
	causes := map[string]string{model.KindClose: "closed, and lapsed when it was reopened", model.KindSplit: "parted from it in a split", model.KindMerge: displaced}
	t.Ended = "no longer the owner"
	if slices.ContainsFunc(in.Displaced, func(o model.Owner) bool { return same(o, t.Owner) }) {
		t.Ended, causes = displaced, map[string]string{model.KindMerge: displaced}
	}
	for _, e := range slices.Backward(in.Timeline[t.entry:]) {
		if how, found := causes[e.Kind]; found {
			t.Until, t.Ended = e.At, how
			return
		}
	}
}
