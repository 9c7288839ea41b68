package ownership

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"alertnet/internal/alert"
	"alertnet/strongops"
)

// Claims are the selections that concern incidents, grouped by incident. A change
// costs only as much as the incidents that it touches.
type Claims struct {
	home Home
	held map[string]claim
	// byIncident has the highest token first. Claims on alerts that have not arrived are under the zero ID.
	byIncident map[alert.ID][]strongops.Selection
	// lapsed stay in the table, but make nobody an owner.
	lapsed map[alert.ID][]strongops.Selection
	// unsaved holds the objects whose claims have changed since Save.
	unsaved map[string]bool
}

// A Home gives the incident that a claim on an alert is a claim on, or the zero
// ID. A claim has lapsed if the incident has been closed and reopened since.
type Home func(id alert.ID, generation, token uint64) (incident alert.ID, lapsed bool)

type claim struct {
	strongops.Selection
	incident alert.ID
	lapsed   bool
}

// NewClaims returns the claims in a table.
func NewClaims(table *strongops.Table, home Home) *Claims {
	c := newClaims(home)
	for selection := range table.Selections() {
		if _, ok := AlertOf(selection.Object); ok {
			c.held[selection.Object], c.unsaved[selection.Object] = claim{Selection: selection}, true
		}
	}
	c.RegroupAll()
	return c
}

func newClaims(home Home) *Claims {
	return &Claims{
		home: home, held: map[string]claim{}, unsaved: map[string]bool{},
		byIncident: map[alert.ID][]strongops.Selection{}, lapsed: map[alert.ID][]strongops.Selection{},
	}
}

// Lookup returns the selection of an incident's or an alert's object.
func (c *Claims) Lookup(object string) (strongops.Selection, bool) {
	held, found := c.held[object]
	return held.Selection, found
}

// Elsewhere reports whether an object is held, but not as a claim on this incident.
func (c *Claims) Elsewhere(object string, incident alert.ID) bool {
	held, found := c.held[object]
	return found && (held.lapsed || held.incident != incident)
}

// Lapsed reports whether an object's holder no longer owns anything by it.
func (c *Claims) Lapsed(object string) bool { return c.held[object].lapsed }

// All yields every claim, lapsed or not.
func (c *Claims) All() iter.Seq[strongops.Selection] {
	return func(yield func(strongops.Selection) bool) {
		for _, held := range c.held {
			if !yield(held.Selection) {
				return
			}
		}
	}
}

// On returns the claims on an incident, its owner's first. The caller must not change them.
func (c *Claims) On(incident alert.ID) []strongops.Selection { return c.byIncident[incident] }

// Unplaced returns the claims on alerts that this site does not hold.
func (c *Claims) Unplaced() []strongops.Selection { return c.byIncident[alert.ID{}] }

// Incidents yields each claimed incident with its claims.
func (c *Claims) Incidents() iter.Seq2[alert.ID, []strongops.Selection] {
	return func(yield func(alert.ID, []strongops.Selection) bool) {
		for id, held := range c.byIncident {
			if id != (alert.ID{}) && !yield(id, held) {
				return
			}
		}
	}
}

// Apply follows an operation, and returns the incidents whose claims have changed.
func (c *Claims) Apply(result Result) []alert.ID {
	var objects []string
	for _, object := range result.Changed {
		if _, ok := AlertOf(object); ok {
			objects = append(objects, object)
		}
	}
	return c.place(objects, func(object string) (strongops.Selection, bool) {
		return strongops.Selection{Object: object, Owner: result.Owner(), Token: result.Granted}, result.Outcome == strongops.Granted
	})
}

// Arrived places the claims that were made on an alert before it came.
func (c *Claims) Arrived(id alert.ID) {
	if len(c.Unplaced()) == 0 {
		return
	}
	for _, object := range []string{AlertObject(id), IncidentObject(id)} {
		if _, held := c.held[object]; held {
			c.place([]string{object}, c.Lookup)
		}
	}
}

// Regroup places again the claims on incidents that have merged or come apart.
func (c *Claims) Regroup(former ...alert.ID) {
	var objects []string
	for _, id := range former {
		for _, selection := range slices.Concat(c.byIncident[id], c.lapsed[id]) {
			objects = append(objects, selection.Object)
		}
	}
	c.place(objects, c.Lookup)
}

// RegroupAll places every claim again.
func (c *Claims) RegroupAll() { c.place(slices.Collect(maps.Keys(c.held)), c.Lookup) }

// place files objects under their present incidents with their present selections, and returns the incidents touched.
func (c *Claims) place(objects []string, present func(string) (strongops.Selection, bool)) (touched []alert.ID) {
	if len(objects) == 0 {
		return nil
	}
	moved, added := make(map[string]bool, len(objects)), map[alert.ID][]strongops.Selection{}
	for _, object := range objects {
		if moved[object] {
			continue
		}
		moved[object] = true
		old, held := c.held[object]
		if held && added[old.incident] == nil {
			added[old.incident] = []strongops.Selection{}
		}
		selection, held := present(object)
		if delete(c.held, object); held {
			id, _ := AlertOf(object)
			incident, lapsed := c.home(id, GenerationOf(object), selection.Token)
			c.held[object], added[incident] = claim{selection, incident, lapsed}, append(added[incident], selection)
		}
		if c.held[object] != old {
			c.unsaved[object] = true
		}
	}
	for incident, group := range added {
		for _, selection := range slices.Concat(c.byIncident[incident], c.lapsed[incident]) {
			if !moved[selection.Object] {
				group = append(group, selection)
			}
		}
		if c.file(incident, group); incident != (alert.ID{}) {
			touched = append(touched, incident)
		}
	}
	return touched
}

// file replaces the claims on an incident.
func (c *Claims) file(incident alert.ID, group []strongops.Selection) {
	slices.SortFunc(group, func(a, b strongops.Selection) int {
		// Descending by name puts the incident's own object before its alerts'.
		return cmp.Or(cmp.Compare(b.Token, a.Token), cmp.Compare(b.Object, a.Object))
	})
	delete(c.byIncident, incident)
	delete(c.lapsed, incident)
	for _, selection := range group {
		if c.held[selection.Object].lapsed {
			c.lapsed[incident] = append(c.lapsed[incident], selection)
		} else {
			c.byIncident[incident] = append(c.byIncident[incident], selection)
		}
	}
}
