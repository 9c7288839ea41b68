package board

import (
	"alertnet/internal/alert"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/strongops"
)

// tellNewOwner names, before the claims change, each incident that an operation gives to someone who did not have it.
func (b *Board) tellNewOwner(op *Operation) {
	if op.Outcome != strongops.Granted || !b.observer.Enabled() {
		return
	}
	now, handedBy := model.Owner{By: op.Caller.By, Site: op.Caller.Site, Token: op.Granted}, ""
	if op.Verb == strongops.Transfer {
		now.By, now.Site, handedBy = op.To.By, op.To.Site, op.Caller.By
	}
	told := map[alert.ID]bool{}
	for _, object := range op.Objects {
		id, _ := ownership.AlertOf(object)
		in, found := b.Index.Resolve(id)
		if !found || told[in] {
			continue
		}
		told[in] = true
		// A member of staff who selects again at another site has taken nothing.
		owner, _ := b.Owners(in)
		if owner == nil || owner.By != now.By || owner.Site != now.Site && (!op.Person || op.Verb == strongops.Transfer) {
			b.observer.Owned(in.String(), now, handedBy)
		}
	}
}
