package issuing

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"alertnet/internal/model"
)

const (
	// warnFor is how long the status names what went amiss.
	warnFor = 12 * time.Hour
	// maxWithheld bounds the withheld alerts that are told one by one within that time.
	maxWithheld = 20
)

// withheld remembers the alerts that were not stored.
type withheld struct {
	mu   sync.Mutex
	byID map[string]notice
	// overflowed is when one last found no room.
	overflowed time.Time
}

type notice struct {
	text string
	time time.Time
}

// add reports whether the alert is to be told.
func (w *withheld) add(id, text string, now time.Time) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	maps.DeleteFunc(w.byID, func(_ string, n notice) bool { return now.Sub(n.time) > warnFor })
	if _, known := w.byID[id]; known {
		return false
	}
	if len(w.byID) >= maxWithheld {
		w.overflowed = now
		return false
	}
	if w.byID == nil {
		w.byID = map[string]notice{}
	}
	w.byID[id] = notice{text, now}
	return true
}

// warnings leaves out the alerts that the network has since brought.
func (w *withheld) warnings(held func(id string) bool, now time.Time) (texts []string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for id, n := range w.byID {
		if now.Sub(n.time) <= warnFor && !held(id) {
			texts = append(texts, n.text)
		}
	}
	if now.Sub(w.overflowed) <= warnFor {
		texts = append(texts, fmt.Sprintf("more than %d alerts in the authority's name were not stored: find what is sending them", maxWithheld))
	}
	return texts
}

// Warnings says what an admin or an issuer should put right. Sites lists those of the network.
func (o *Office) Warnings(sites []string, credentials bool) []string {
	now := o.site.Host.Now()
	texts := o.withheld.warnings(o.site.Query.Has, now)
	if o.settings().Approval && !credentials {
		texts = append(texts, "approval is on but credentials are off, so anyone can approve under any name: add staff")
	}
	for _, r := range o.site.Register.List(model.KindDraft) {
		if now.Sub(writtenAt(r)) > warnFor || strings.Contains(r.Key, "/") {
			continue
		}
		if s, found, _ := o.files.slip(r.Key); found {
			if e := o.endOf(s); e != nil && e.State == model.Sent {
				texts = append(texts, o.mishaps(s, e)...)
			}
		}
	}
	slices.Sort(texts)
	return append(texts, o.laxSites(sites)...)
}

// laxSites names the sites that would send what others hold for approval.
func (o *Office) laxSites(sites []string) (texts []string) {
	policies := o.policies()
	for _, site := range sites {
		own, known := policies[site]
		strict := slices.IndexFunc(sites, func(other string) bool { return policies[other].Approval && policies[other] != own })
		if known && strict >= 0 {
			texts = append(texts, fmt.Sprintf("site %s asks for no approval of warnings from %s, but site %s does: give every site the same authority", site, policies[sites[strict]].Sender, sites[strict]))
		}
	}
	return texts
}
