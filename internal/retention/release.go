package retention

import (
	"context"
	"strconv"
	"strings"
	"time"

	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/strongops"
)

// The selections of pruned incidents are released, since nobody could see them and
// they would fill the table. A selection of an alert that has yet to arrive looks
// the same, so each pruning stores the names and tokens of those that it leaves.
const releasePrefix = "retention/release/"

// leftBehind lists this site's claims on the alerts that go. It needs the read lock.
func (k *Keeper) leftBehind(p *pruning) map[string][]byte {
	left := map[string][]byte{}
	for selection := range k.board.Claims.All() {
		if id, _ := ownership.AlertOf(selection.Object); selection.Owner.Site == k.host.ID && p.leaving.Has(id) {
			left[releasePrefix+selection.Object] = strconv.AppendUint(nil, selection.Token, 10)
		}
	}
	return left
}

func (k *Keeper) release(ctx context.Context) {
	left, _ := k.host.Store.Local(releasePrefix)
	for _, request := range k.releases(left) {
		outcome, err := k.desk.Call(ctx, request, "its history has been pruned", host.Patience{Timeout: time.Minute, Cancel: true})
		if err != nil || outcome.Result == model.Pending {
			return
		}
	}
	if len(left) > 0 {
		_ = k.host.Run(ctx, func() {
			for name := range left {
				k.host.Engine.SetLocal(name, nil)
			}
		})
	}
}

func (k *Keeper) releases(left map[string][]byte) map[uint64]strongops.Request {
	k.board.RLock()
	defer k.board.RUnlock()
	// An incident cannot be selected before it arrives. If one is unknown, it was
	// pruned elsewhere, and this site has begun from that site's base.
	seeded := map[uint64]bool{}
	for _, held := range k.board.Claims.Unplaced() {
		seeded[held.Token] = seeded[held.Token] || ownership.IsIncident(held.Object) && k.board.Base > 0
	}
	for name, token := range left {
		if held, found := k.board.Claims.Lookup(strings.TrimPrefix(name, releasePrefix)); found && string(token) == strconv.FormatUint(held.Token, 10) {
			seeded[held.Token] = false
		}
	}
	byToken := map[uint64]strongops.Request{}
	for _, held := range k.board.Claims.Unplaced() {
		pruned := seeded[held.Token] || string(left[releasePrefix+held.Object]) == strconv.FormatUint(held.Token, 10)
		if pruned && held.Owner.Site == k.host.ID {
			objects := append(byToken[held.Token].Objects, held.Object)
			byToken[held.Token] = strongops.Request{Verb: strongops.Deselect, Objects: objects, Caller: held.Owner, Token: held.Token}
		}
	}
	return byToken
}
