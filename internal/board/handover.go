package board

import (
	"alertnet/internal/alert"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/strongops"
)

// tellOwners names, before the claims change, who loses and who gains each incident that an operation grants.
func (b *Board) tellOwners(op *Operation) {
	if op.Outcome != strongops.Granted || !b.observer.Enabled() {
		return
	}
	now, handedBy := model.Owner{By: op.Owner().By, Site: op.Owner().Site, Token: op.Granted}, ""
	handed := op.Verb == strongops.Transfer
	if handed {
		handedBy = op.Caller.By
	}
	told := map[alert.ID]bool{}
	for _, object := range op.Objects {
		id, _ := ownership.AlertOf(object)
		in, found := b.Index.Resolve(id)
		if !found || told[in] {
			continue
		}
		told[in] = true
		owner, displaced := b.Owners(in)
		if owner != nil && !handed {
			for _, former := range append(displaced, *owner) {
				if !op.IsCaller(strongops.Owner{By: former.By, Site: former.Site}) {
					b.observer.Displaced(in.String(), former, now)
				}
			}
		}
		// A member of staff who selects again at another site has taken nothing.
		if owner == nil || owner.By != now.By || owner.Site != now.Site && (!op.Person || handed) {
			b.observer.Owned(in.String(), now, handedBy)
		}
	}
}
