package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"alertnet/failuredetect"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/replica"
	"alertnet/internal/version"
)

// Status describes the site and its peers. What its applications hold is the caller's to add.
func (h *Host) Status(ctx context.Context) (model.Status, error) {
	status, err := Ask(ctx, h.Loop, h.coreStatus)
	if err != nil {
		return status, err
	}
	status.ID, status.Version, status.Started, status.Refilling = h.ID, version.String(), h.started.UTC(), h.network.bases.progress()
	h.Disk.describe(&status)
	status.Disk.Used += h.Checkpoint.Used()
	if err := h.Checkpoint.Unwritable(); err != nil {
		status.Warnings = append(status.Warnings, fmt.Sprintf("the checkpoint cannot be written (%v), so it grows in memory: make room, and then restart the site", err))
	}
	if err := h.CheckListed(); err != nil {
		status.Warnings = append(status.Warnings, err.Error())
	}
	status.Warnings = append(status.Warnings, h.Warnings.current()...)
	h.addLinkProblems(&status)
	return status, nil
}

// Healthy says why the site takes no alerts, if it does not.
func (h *Host) Healthy(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, maxQueueWait)
	defer cancel()
	err := h.Run(ctx, func() {})
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("the disk has not answered for %s", maxQueueWait)
	}
	return cmp.Or(err, h.Disk.CheckRoom(0), h.CheckListed())
}

// CheckListed refuses for a site that has been removed, since what it stores would reach nobody.
func (h *Host) CheckListed() error {
	if h.network.removed() {
		return refusal.New(refusal.ErrUnavailable, "%s, so nothing that it takes would reach the others: use another site, or run 'alertnode sites add %s' at one",
			replica.RemovalOf(h.ID), h.ID)
	}
	return nil
}

// Refilling reports whether a base is on its way here.
func (h *Host) Refilling() bool { return h.network.bases.progress() != nil }

func (h *Host) coreStatus() model.Status {
	core := h.Engine.Core
	view := core.View()
	active, uncertain, idle := core.Sets()
	peers := core.Peers()
	active, uncertain = doubtOverdue(active, uncertain, peers, h.Timing)
	status := model.Status{
		Primary: core.Primary(), View: view.Number, HeldBack: core.HeldBack(),
		Active: append([]string{}, active...), Uncertain: append([]string{}, uncertain...), Idle: append([]string{}, idle...),
		Warnings: []string{},
	}
	_, status.LevelHeldBy = core.Attainable()
	status.Level = uint64(core.Level())
	if !status.Primary {
		status.Reason = h.whyNotPrimary()
	}
	if view.Network != 0 {
		status.Network = networkName(view.Network)
	}
	for _, peer := range peers {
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
		if peer.Known {
			site.Version, site.Level = peer.Profile.Version, uint64(peer.Profile.Understands())
		}
		if theirs := peer.Profile.Heartbeat; theirs != 0 && theirs != h.Timing.Heartbeat && peer.Seated {
			status.Warnings = append(status.Warnings, fmt.Sprintf(
				"site %s runs with --timing %s and site %s with --timing %s, so failures are noticed at the slower pace: give every site the same",
				peer.Site, presetOf(theirs), h.ID, presetOf(h.Timing.Heartbeat)))
		}
		status.Sites = append(status.Sites, site)
	}
	return status
}

// doubtOverdue shows a member as uncertain once it has missed two heartbeats. The detector waits much
// longer, and a majority votes the moment that it gives up, so its own doubt is too brief to be seen.
func doubtOverdue(active, uncertain []string, peers []replica.Peer, timing failuredetect.Timing) (_, _ []string) {
	// A shorter silence may be no more than a busy machine.
	overdue := max(timing.Heartbeat*5/2, 2*time.Second)
	for _, peer := range peers {
		if i := slices.Index(active, peer.Site); i >= 0 && peer.Silent > overdue {
			active, uncertain = slices.Delete(active, i, i+1), append(uncertain, peer.Site)
		}
	}
	slices.Sort(uncertain)
	return active, uncertain
}

func presetOf(heartbeat time.Duration) string {
	if heartbeat > failuredetect.LAN().Heartbeat {
		return "wan"
	}
	return "lan"
}

// whyNotPrimary runs in the loop.
func (h *Host) whyNotPrimary() string {
	core := h.Engine.Core
	var silent []string
	var self replica.Peer
	sites := core.Sites()
	for _, peer := range core.Peers() {
		if peer.Site == h.ID {
			self = peer
		} else if !peer.Alive && slices.Contains(sites, peer.Site) {
			silent = append(silent, peer.Site)
		}
	}
	unheard := "site " + strings.Join(silent, ", ")
	switch {
	case h.network.removed():
		return replica.RemovalOf(h.ID)
	case core.Waiting():
		return fmt.Sprintf("site %s has lost its network's history, and waits for a site that holds it: start one, or name one with --peer; "+
			"only if none is left, run 'alertnode refound'", h.ID)
	case core.View().Network == 0 && core.Joining() != 0:
		return fmt.Sprintf("site %s is refilling from its peers", h.ID)
	case core.View().Network == 0 && len(silent) > 0:
		return "the founding sites have not all met yet: waiting for " + unheard
	case core.View().Network == 0:
		return "the founding sites are meeting"
	case !self.Seated:
		return fmt.Sprintf("site %[1]s is not in the network: run 'alertnode sites add %[1]s' at a site that is", h.ID)
	case 2*len(silent) >= len(sites):
		return fmt.Sprintf("site %s is cut off from a majority: no news of %s", h.ID, unheard)
	case core.Suspect() && len(silent) > 0:
		return "this data directory has been moved or copied, and waits to be checked by " + unheard
	}
	return fmt.Sprintf("site %s is waiting to be admitted to the view", h.ID)
}

// addLinkProblems warns of refusals. A peer that is merely out of reach shows as such.
func (h *Host) addLinkProblems(status *model.Status) {
	problems := h.network.problems.current()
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

// Clock returns the matrix clock, with the logs of each site added up.
func (h *Host) Clock(ctx context.Context) (model.Clock, error) {
	return Ask(ctx, h.Loop, func() model.Clock {
		core := h.Engine.Core
		c := model.Clock{ID: h.ID, Matrix: map[string]map[string]uint64{}, Stable: map[string]uint64{}, TS: map[string]uint64{}}
		c.LTS, c.Executed, c.Waiting = core.Order()
		peers := core.Peers()
		for _, peer := range peers {
			c.Sites, c.TS[peer.Site], c.Stable[peer.Site] = append(c.Sites, peer.Site), peer.Estimate, 0
			c.Matrix[peer.Site] = map[string]uint64{}
			for _, column := range peers {
				c.Matrix[peer.Site][column.Site] = peer.Row[column.Site]
			}
		}
		for _, id := range core.Stable() {
			if site := core.SiteOf(id.Log); c.Matrix[site] != nil {
				c.Stable[site] += id.Seq
			}
		}
		return c
	})
}
