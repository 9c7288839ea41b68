package site

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/replica"
	"alertnet/internal/version"
)

// Status describes the site. Its sources and receivers are the caller's to add.
func (s *Site) Status(ctx context.Context) (model.Status, error) {
	cursor := s.Stream("").Cursor()
	status, err := read(ctx, s, s.coreStatus)
	if err != nil {
		return status, err
	}
	status.ID, status.Version, status.Started, status.Cursor = s.cfg.ID, version.String(), s.started.UTC(), cursor
	status.Disk, status.Refilling = model.Disk{Used: s.store.Used(), Free: s.diskFree.Load()}, s.transfers.progress()
	if path := s.store.Damaged(); path != "" {
		s.noteDamage(fmt.Errorf("%s fails its checksum", path))
	}
	if err := s.checkRoom(0); err != nil {
		status.Warnings = append(status.Warnings, err.Error())
	} else if status.Disk.Free < diskWarning {
		status.Warnings = append(status.Warnings, fmt.Sprintf("the disk has only %d MiB free", status.Disk.Free>>20))
	}
	status.Warnings = append(append(status.Warnings, s.warnings.current()...), s.contested()...)
	s.addLinkProblems(&status)
	return status, nil
}

func (s *Site) coreStatus() model.Status {
	active, uncertain, idle := s.core.Sets()
	status := model.Status{
		Alerts: s.index.Count(), Primary: s.core.Primary(), View: s.view.Number, HeldBack: s.core.HeldBack(),
		Active: append([]string{}, active...), Uncertain: append([]string{}, uncertain...), Idle: append([]string{}, idle...),
		Warnings: []string{},
	}
	if !status.Primary {
		status.Reason = s.whyNotPrimary()
	}
	if s.view.Network != 0 {
		status.Network = fmt.Sprintf("%016x", s.view.Network)
	}
	for _, peer := range s.core.Peers() {
		site := model.Site{ID: peer.Site, State: "joining", Linked: peer.Linked, Lag: peer.Lacks}
		for state, sites := range map[string][]string{"active": active, "uncertain": uncertain, "idle": idle} {
			if slices.Contains(sites, peer.Site) {
				site.State = state
			}
		}
		if peer.Life != 0 {
			site.Life = fmt.Sprintf("%016x", peer.Life)
		}
		if peer.Silent >= 0 {
			site.Silent = new(peer.Silent.Round(time.Millisecond).Seconds())
		}
		status.Sites = append(status.Sites, site)
	}
	return status
}

// whyNotPrimary runs in the loop.
func (s *Site) whyNotPrimary() string {
	var silent []string
	var self replica.Peer
	sites := s.core.Sites()
	for _, peer := range s.core.Peers() {
		if peer.Site == s.cfg.ID {
			self = peer
		} else if !peer.Alive && slices.Contains(sites, peer.Site) {
			silent = append(silent, peer.Site)
		}
	}
	unheard := "site " + strings.Join(silent, ", ")
	switch {
	case s.core.View().Network == 0 && len(silent) > 0:
		return "the founding sites have not all met yet: waiting for " + unheard
	case s.core.View().Network == 0:
		return "the founding sites are meeting"
	case !self.Seated:
		return fmt.Sprintf("site %[1]s is not in the network: run 'alertnode sites add %[1]s' at a site that is", s.cfg.ID)
	case 2*len(silent) >= len(sites):
		return fmt.Sprintf("site %s is cut off from a majority: no news of %s", s.cfg.ID, unheard)
	case s.core.Suspect() && len(silent) > 0:
		return "this data directory has been moved or copied, and waits to be checked by " + unheard
	}
	return fmt.Sprintf("site %s is waiting to be admitted to the view", s.cfg.ID)
}

// addLinkProblems warns of refusals. A peer that is merely out of reach shows as such.
func (s *Site) addLinkProblems(status *model.Status) {
	problems := s.problems.current()
	for i := range status.Sites {
		if site := &status.Sites[i]; !site.Linked {
			site.Problem = problems[site.ID].text
		}
	}
	for _, peer := range slices.Sorted(maps.Keys(problems)) {
		linked := slices.ContainsFunc(status.Sites, func(site model.Site) bool { return site.ID == peer && site.Linked })
		if problem := problems[peer]; peer != "" && !problem.unreachable && !linked {
			status.Warnings = append(status.Warnings, fmt.Sprintf("no link to site %s: %s", peer, problem.text))
		}
	}
}

// contested tells both owners of active incidents that have merged.
func (s *Site) contested() (warnings []string) {
	const limit = 10
	s.mu.RLock()
	defer s.mu.RUnlock()
	for id, held := range s.claimed() {
		if held[0].Owner == held[len(held)-1].Owner {
			continue
		}
		owner, displaced := s.ownersOf(id)
		if state, _, _ := s.index.Standing(id, time.Now()); state == incident.Active && (owner.Site == s.cfg.ID || displaced[0].Site == s.cfg.ID) {
			warnings = append(warnings, fmt.Sprintf("two owned incidents have merged into %s: %s at site %s leads, and %s at site %s should release it",
				id, owner.By, owner.Site, displaced[0].By, displaced[0].Site))
		}
	}
	slices.Sort(warnings)
	return warnings[:min(len(warnings), limit)]
}

// Clock returns the matrix clock, with the logs of each site added up.
func (s *Site) Clock(ctx context.Context) (model.Clock, error) {
	return read(ctx, s, func() model.Clock {
		c := model.Clock{ID: s.cfg.ID, Matrix: map[string]map[string]uint64{}, Stable: map[string]uint64{}, TS: map[string]uint64{}}
		c.LTS, c.Executed, c.Waiting = s.core.Order()
		peers := s.core.Peers()
		for _, peer := range peers {
			c.Sites, c.TS[peer.Site], c.Stable[peer.Site] = append(c.Sites, peer.Site), peer.Estimate, 0
			c.Matrix[peer.Site] = map[string]uint64{}
			for _, column := range peers {
				c.Matrix[peer.Site][column.Site] = peer.Row[column.Site]
			}
		}
		for _, id := range s.core.Stable() {
			if site := s.core.SiteOf(id.Log); c.Matrix[site] != nil {
				c.Stable[site] += id.Seq
			}
		}
		return c
	})
}

// warnings outlast their causes for a while. There is at most one for each site, and a few others.
type warnings struct {
	mu    sync.Mutex
	byKey map[string]warning
}

type warning struct {
	text  string
	until time.Time
}

// remember reports whether the warning is new.
func (s *Site) remember(key, text string, lifetime time.Duration) bool {
	w := &s.warnings
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.byKey == nil {
		w.byKey = map[string]warning{}
	}
	_, known := w.byKey[key]
	w.byKey[key] = warning{text, time.Now().Add(lifetime)}
	return !known
}

func (w *warnings) current() (texts []string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	maps.DeleteFunc(w.byKey, func(_ string, w warning) bool { return time.Now().After(w.until) })
	for _, key := range slices.Sorted(maps.Keys(w.byKey)) {
		texts = append(texts, w.byKey[key].text)
	}
	return texts
}
