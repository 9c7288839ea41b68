package issuing

import (
	"encoding/json"
	"strings"
	"time"

	"alertnet/internal/model"
	"alertnet/internal/notify"
	"alertnet/internal/register"
)

const (
	// newsAtStart is how old a record may be at a start and still be announced. The notifier remembers for longer.
	newsAtStart = 30 * time.Minute
	// policyCheck is how soon a reload or a new level is noticed.
	policyCheck = time.Second
	policyKind  = "authority"
	emergency   = "emergency"
)

// Start has the office tell receivers of the drafts of every site, and tell the sites whether this one asks for approval.
func (o *Office) Start() {
	told := map[string]bool{}
	for _, r := range o.site.Register.List(model.KindDraft) {
		told[newsOf(r)] = o.site.Host.Now().Sub(writtenAt(r)) > newsAtStart
	}
	o.site.Host.Go(func() {
		ticker := time.NewTicker(policyCheck)
		defer ticker.Stop()
		for changed := o.site.Register.Changed(); ; changed = o.site.Register.Changed() {
			told = o.tell(told)
			for waiting := true; waiting; {
				o.declare()
				select {
				case <-o.site.Host.Done():
					return
				case <-changed:
					waiting = false
				case <-ticker.C:
				}
			}
		}
	})
}

func writtenAt(r register.Record) time.Time { return r.Keep.Add(-keptFor) }

// newsOf includes the result, since an emergency from across a cut can overwrite a draft that waited.
func newsOf(r register.Record) string { return r.Key + " " + r.Result }

// tell announces the records that are not yet told, and returns the news of all.
func (o *Office) tell(told map[string]bool) map[string]bool {
	all := map[string]bool{}
	for _, r := range o.site.Register.List(model.KindDraft) {
		if all[newsOf(r)] = true; told[newsOf(r)] {
			continue
		}
		id, _, _ := strings.Cut(r.Key, "/")
		switch r.Result {
		case emergency:
			o.announce(notify.Bulletin{Kind: notify.Emergency, Subject: id, Summary: r.Summary})
		case model.Waiting:
			if s, found, _ := o.files.slip(id); found && o.mayWait(s) {
				o.announce(notify.Bulletin{Kind: notify.DraftWaits, Subject: id, Summary: r.Summary})
			}
		}
	}
	return all
}

// A policy is what one site's configuration says of approval.
type policy struct {
	Sender   string `json:"sender,omitempty"`
	Approval bool   `json:"approval"`
}

func (o *Office) policies() map[string]policy {
	bySite := map[string]policy{}
	for _, r := range o.site.Register.List(policyKind) {
		var p policy
		if json.Unmarshal(r.Value, &p) == nil {
			bySite[r.Key] = p
		}
	}
	return bySite
}

// declare writes nothing in a network that has never used approval. After a failure the next check tries again.
func (o *Office) declare() {
	var own policy
	if s := o.settings(); s.Approval {
		own = policy{strings.ToLower(s.Sender), true}
	}
	all := o.policies()
	if was, known := all[o.site.Host.ID]; known && was == own || len(all) == 0 && !own.Approval || !o.site.Alerts.Upgraded() {
		return
	}
	_ = o.site.Register.Put(o.site.Host.Context(), register.Record{Act: register.Act{Kind: policyKind}, Key: o.site.Host.ID, Value: encode(own)}, nil)
}
