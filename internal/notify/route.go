package notify

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/filter"
	"alertnet/internal/model"
	"alertnet/internal/pager"
)

// A route is a receiver's wishes.
type route struct {
	filter   *filter.Filter
	hazards  *alert.Hazards
	statuses []string
	events   []string
	handedTo []string
	steps    []time.Duration
	gathers  bool
	console  string
	// person is empty unless the receiver is someone's own.
	person   string
	takePath func(person, incident string) string
	// onCall is the person whose turns on the rota it follows, if any.
	onCall string
	// service is nil unless the receiver is a ready-made one.
	service *pager.Service
}

func newRoute(r Receiver) (*route, error) {
	compiled, err := filter.New(r.Filter)
	result := &route{filter: compiled, statuses: r.Statuses, events: r.Events, handedTo: r.HandedTo, console: r.Console, gathers: r.Gather == nil || *r.Gather}
	result.person, result.takePath = strings.TrimSpace(r.Person), r.TakePath
	if result.service = pager.Named(r.Service); result.service != nil && result.service.MaxPages == 1 {
		result.gathers = false
	}
	if len(r.Statuses) == 0 {
		result.statuses = []string{"Actual"}
	}
	if r.OnCall {
		result.onCall = result.person
		if len(r.Events) > 0 {
			// These are how a turn is paged.
			result.events = append([]string{string(Opened), string(Unowned)}, r.Events...)
		}
	}
	for _, step := range r.UnownedAfter {
		result.steps = append(result.steps, time.Duration(step))
	}
	return result, err
}

func (r *route) hears(kind Kind) bool {
	if kind == Handed && r.person != "" {
		return true
	}
	return len(r.events) == 0 && kind != Taken && kind != Handed || containsFold(r.events, string(kind.heardAs()))
}

func (r *route) follows(c ownerChange) bool {
	anyones := len(r.handedTo) == 0 && r.person == ""
	return r.hears(c.kind) && (c.kind != Handed || anyones || r.isFor(c) || containsFold(r.handedTo, c.now.By))
}

// mayTake rules an incident out without reading its alerts.
func (r *route) mayTake(in model.Incident) bool {
	return in.State == model.Active && containsFold(r.statuses, in.Status) && r.filter.SevereEnough(in.Severity)
}

// A block is a live info block that touches a receiver's area, as that receiver sees it.
type block struct {
	of    *reading
	index int
	// passes says that its severity and hazard are wanted too.
	passes      bool
	severity    alert.Severity
	title, area string
	places      []place
	// names has the description of each of the places.
	names []string
}

// blocksOf judges each block alone, so that the severity of one never passes with the area of another.
func (r *route) blocksOf(a *cap.Alert, of *reading) []*block {
	var blocks []*block
	for i := range a.Info {
		in, alone := &a.Info[i], *a
		alone.Info = a.Info[i : i+1]
		families := r.hazards.Of(&alone)
		b := &block{of: of, index: i, severity: filter.Rank(in.Severity), title: titleOf(in)}
		b.passes = r.filter.SevereEnough(in.Severity) && r.filter.Concerns(families)
		if slices.Equal(families, []string{alert.OtherHazard}) {
			// A translation into a language that the table lacks is no second hazard.
			families = r.hazards.Of(a)
		}
		if r.locate(b, &alone, strings.Join(slices.Sorted(slices.Values(families)), ",")); len(b.places) > 0 {
			blocks = append(blocks, b)
		}
	}
	return blocks
}

// locate fills in the places of an alert's only block.
func (r *route) locate(b *block, a *cap.Alert, hazard string) {
	if !r.filter.Covers(a) {
		return
	}
	probe := *a
	probe.Info = slices.Clone(a.Info)
	touches := func(where cap.Area) bool {
		if r.filter.Everywhere() {
			return true
		}
		probe.Info[0].Area = []cap.Area{where}
		return r.filter.Covers(&probe)
	}
	var names []string
	for _, where := range a.Info[0].Area {
		if found := placesIn(where, hazard, touches); len(found) > 0 {
			b.places = append(b.places, found...)
			b.names = append(b.names, slices.Repeat([]string{oneLine(where.AreaDesc)}, len(found))...)
			names = append(names, where.AreaDesc)
		}
	}
	b.area = joinNames(names)
	if len(b.places) == 0 {
		b.places, b.names = []place{{Hazard: hazard}}, []string{""}
	} else if len(b.places) > maxPlaces {
		b.places = append(b.places[:maxPlaces:maxPlaces], place{Hazard: hazard, Code: digest(b.places[maxPlaces:])})
		b.names = slices.Clone(b.names[:maxPlaces+1])
	}
}

// guess stands in for an alert that cannot be read or has no block. It could be anywhere.
func (r *route) guess(in model.Incident, of *reading) []*block {
	return []*block{{
		of: of, index: -1, passes: r.filter.SevereEnough(in.Severity) && r.filter.Concerns(in.Hazards),
		severity: filter.Rank(in.Severity), title: oneLine(in.Title), area: oneLine(in.Area), places: []place{{}}, names: []string{oneLine(in.Area)},
	}}
}

func titleOf(in *cap.Info) string { return cmp.Or(oneLine(in.Headline), oneLine(in.Event)) }

func joinNames(names []string) string {
	var distinct []string
	size := 0
	for _, name := range names {
		if name != "" && size <= maxLineBytes && !slices.Contains(distinct, name) {
			distinct, size = append(distinct, name), size+len(name)
		}
	}
	return oneLine(strings.Join(distinct, "; "))
}
