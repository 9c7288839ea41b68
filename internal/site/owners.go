package site

import (
	"cmp"
	"slices"
	"strings"
	"sync"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/model"
	"alertnet/strongops"
)

// Selecting an incident selects an object for it and one for each of its alerts,
// so two sites that see it differently collide wherever they overlap.
const (
	incidentPrefix = "incident/"
	alertPrefix    = "alert/"
)

func isIncidentObject(object string) bool { return strings.HasPrefix(object, incidentPrefix) }

// alertOfObject reads both kinds, since an incident has the ID of an alert.
func alertOfObject(object string) (alert.ID, bool) {
	text, found := strings.CutPrefix(object, incidentPrefix)
	if !found {
		text, found = strings.CutPrefix(object, alertPrefix)
	}
	if !found {
		return alert.ID{}, false
	}
	id, err := alert.ParseID(text)
	return id, err == nil
}

// claims mirrors the selections that concern incidents, for readers outside the loop.
type claims struct {
	held map[string]strongops.Selection
	// grouping is built by the first reader after a change.
	grouping *grouping
}

type grouping struct {
	once sync.Once
	// byIncident has the highest token first.
	byIncident map[alert.ID][]strongops.Selection
}

func newClaims() claims { return claims{held: map[string]strongops.Selection{}, grouping: &grouping{}} }

func (c *claims) regrouped() { c.grouping = &grouping{} }

// awaits reports whether an alert was selected, by its name, before it arrived.
func (c *claims) awaits(id alert.ID) bool {
	if len(c.held) == 0 {
		return false
	}
	_, held := c.held[alertPrefix+id.String()]
	return held
}

func (s *Site) loadClaims(table *strongops.Table) {
	for selection := range table.Selections() {
		if _, ok := alertOfObject(selection.Object); ok {
			s.claims.held[selection.Object] = selection
		}
	}
}

// apply copies from the table what an operation may have changed, and returns the alerts concerned.
func (c *claims) apply(request strongops.Request, result strongops.Result, table *strongops.Table) (concerned []alert.ID) {
	if result.Outcome != strongops.Granted && result.Outcome != strongops.Released {
		return nil
	}
	for _, object := range request.Objects {
		id, ok := alertOfObject(object)
		if !ok {
			continue
		}
		if selection, held := table.Lookup(object); held {
			c.held[object] = selection
		} else {
			delete(c.held, object)
		}
		concerned = append(concerned, id)
	}
	if len(concerned) > 0 {
		c.regrouped()
	}
	return concerned
}

// claimed needs the read lock.
func (s *Site) claimed() map[alert.ID][]strongops.Selection {
	g := s.claims.grouping
	g.once.Do(func() {
		g.byIncident = map[alert.ID][]strongops.Selection{}
		for object, selection := range s.claims.held {
			alert, _ := alertOfObject(object)
			if id, found := s.index.Resolve(alert); found {
				g.byIncident[id] = append(g.byIncident[id], selection)
			}
		}
		for _, selections := range g.byIncident {
			slices.SortFunc(selections, func(a, b strongops.Selection) int {
				// Descending by name puts the incident's own object before its alerts'.
				return cmp.Or(cmp.Compare(b.Token, a.Token), cmp.Compare(b.Object, a.Object))
			})
		}
	})
	return g.byIncident
}

// ownersOf returns an incident's owner, who has the highest token, and those
// who hold other parts of it. It needs the read lock.
func (s *Site) ownersOf(id alert.ID) (owner *model.Owner, displaced []model.Owner) {
	var seen []strongops.Owner
	for _, selection := range s.claimed()[id] {
		if !slices.Contains(seen, selection.Owner) {
			seen = append(seen, selection.Owner)
			displaced = append(displaced, *s.ownerOf(selection))
		}
	}
	if len(displaced) == 0 {
		return nil, nil
	}
	return &displaced[0], displaced[1:]
}

func (s *Site) ownerOf(selection strongops.Selection) *model.Owner {
	return &model.Owner{By: selection.Owner.By, Site: selection.Owner.Site, Token: selection.Token, Orphaned: s.view.Seats.Idle(selection.Owner.Site)}
}

// maxClaimedAlerts bounds the alerts that one select adds: the oldest and newest halves.
const maxClaimedAlerts = 1000

// standsForIncident covers an alert's object too, or a caller could take an
// incident from its owner by selecting its newest alert.
func standsForIncident(object string) bool {
	return isIncidentObject(object) || strings.HasPrefix(object, alertPrefix)
}

// expand replaces each incident in a request by the objects that stand for it.
func (s *Site) expand(request strongops.Request) ([]string, error) {
	if !slices.ContainsFunc(request.Objects, standsForIncident) {
		return request.Objects, nil
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	var objects []string
	seen := map[string]bool{}
	for _, object := range request.Objects {
		parts := []string{object}
		if standsForIncident(object) {
			_, name, _ := strings.Cut(object, "/")
			id, err := s.resolve(name)
			if _, held := s.claims.held[object]; err != nil && !held && isIncidentObject(object) {
				return nil, err
			}
			if err == nil {
				parts = s.incidentObjects(id, request)
			}
		}
		for _, part := range parts {
			if !seen[part] {
				seen[part], objects = true, append(objects, part)
			}
		}
	}
	return objects, nil
}

func (s *Site) incidentObjects(id alert.ID, request strongops.Request) []string {
	held, name := s.claimed()[id], incidentPrefix+id.String()
	objectsOf := func(pick func(strongops.Owner) bool) (objects []string) {
		for _, selection := range held {
			if pick(selection.Owner) {
				objects = append(objects, selection.Object)
			}
		}
		return objects
	}
	var leader strongops.Owner
	if len(held) > 0 {
		leader = held[0].Owner
	}
	if request.Verb == strongops.Deselect || request.Verb == strongops.Transfer {
		own := objectsOf(func(o strongops.Owner) bool { return o == request.Caller })
		// A transfer brings a new token, with which a displaced owner would take the lead.
		seizes := request.Verb == strongops.Transfer && request.Caller != leader && request.To != leader
		switch {
		case len(own) > 0 && !seizes:
			return own
		case len(held) > 0:
			return objectsOf(func(o strongops.Owner) bool { return o == leader })
		}
		return []string{name}
	}
	members := s.index.Members(id)
	if extra := len(members) - maxClaimedAlerts; extra > 0 {
		members = slices.Delete(members, maxClaimedAlerts/2, maxClaimedAlerts/2+extra)
	}
	// The leader's objects come first, so that a refusal names the leader.
	objects := append(objectsOf(func(strongops.Owner) bool { return true }), name)
	for _, member := range members {
		objects = append(objects, alertPrefix+member.String())
	}
	if request.Verb == strongops.Select && request.Caller == leader {
		// Those whom the leader has displaced are no obstacle.
		objects = slices.DeleteFunc(objects, func(object string) bool {
			selection, taken := s.claims.held[object]
			return taken && selection.Owner != leader
		})
	}
	return objects
}

// resolve returns the present incident of an ID. It needs the read lock.
func (s *Site) resolve(text string) (alert.ID, error) {
	id, err := alert.ParseID(text)
	if err != nil {
		return id, Refuse(ErrNotFound, "%v", err)
	}
	present, found := s.index.Resolve(id)
	if !found {
		return id, Refuse(ErrNotFound, "site %s has no alert or incident %s", s.cfg.ID, id)
	}
	return present, nil
}

// releasePruned frees what this site's operators still hold of incidents that it
// has pruned. Nobody could see those selections, and they would fill the table.
func (s *Site) releasePruned() {
	byToken := map[uint64]strongops.Request{}
	s.mu.RLock()
	for object, held := range s.claims.held {
		id, _ := alertOfObject(object)
		if _, known := s.index.Resolve(id); !known && held.Owner.Site == s.cfg.ID && s.base > 0 {
			objects := append(byToken[held.Token].Objects, object)
			byToken[held.Token] = strongops.Request{Verb: strongops.Deselect, Objects: objects, Caller: held.Owner, Token: held.Token}
		}
	}
	s.mu.RUnlock()
	for _, request := range byToken {
		if _, err := s.call(s.ctx, request, "its history has been pruned", Patience{Timeout: time.Minute, Cancel: true}); err != nil {
			return
		}
	}
}
