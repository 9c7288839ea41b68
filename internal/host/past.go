package host

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"alertnet/internal/engine"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// recall returns what the directory knows of its network. One that the first
// release refilled, or that lost its manifest, has only its former store to ask.
func (h *Host) recall() (replica.Past, error) {
	if memory := h.Dir.Memory(); memory.Network != "" {
		network, _ := strconv.ParseUint(memory.Network, 16, 64)
		return replica.Past{Belonged: true, Network: network, Sites: memory.Sites}, nil
	}
	former, whole := h.former()
	if former == nil && whole {
		return replica.Past{}, nil
	}
	past := replica.Past{Belonged: true}
	if former != nil {
		if past.Sites = former.Core.Sites(); whole {
			past.Network = former.Core.View().Network
		}
	}
	return past, h.remember(past)
}

func (h *Host) remember(past replica.Past) error {
	return h.Dir.Remember(func(m *store.Memory) { m.Network, m.Sites = networkName(past.Network), past.Sites })
}

func networkName(network uint64) string { return fmt.Sprintf("%016x", network) }

// former rebuilds the newest store that awaits salvage and was in a network, if
// there is one. Whole says that nothing later can have been missed.
func (h *Host) former() (state *engine.State, whole bool) {
	whole = true
	for db, err := range h.Dir.Formers() {
		if err != nil {
			whole = false
			continue
		}
		state, err = engine.Rebuild(context.Background(), db, h.apps.Machines, store.End, nil)
		if err == nil {
			_, err = db.Executed(max(state.Core.Position(), state.Base))
		}
		if whole = whole && err == nil; state != nil && state.Core.View().Network != 0 {
			return state, whole
		}
	}
	return nil, whole
}

// carryOnAlone founds the network again for a site that is known to have been the
// only one. There is nobody to refill from, and nobody who could hold its objects.
func (h *Host) carryOnAlone() error {
	past := h.Engine.Core.Past()
	if !h.Engine.Core.Waiting() || past.Network == 0 || len(h.Peers) > 0 || !slices.Equal(past.Sites, []string{h.ID}) {
		return nil
	}
	former, whole := h.former()
	var executed uint64
	if former != nil {
		former.ExecuteWaiting()
		if _, count, _ := former.Core.Order(); whole {
			executed = count + 1
		}
	}
	if err := h.Engine.Core.FoundAgain(executed); err != nil {
		return err
	}
	text := "this lone site has been refilled: its selections were taken over from the former store, under new tokens"
	if former == nil || !whole {
		text = "this lone site has been refilled, and its former store could not be read whole: selections may be missing or out of date, so check 'alertnode selections'"
	}
	h.Warnings.Raise("alone", text, 24*time.Hour)
	if h.Log.Warn(text); former == nil {
		return nil
	}
	return h.apps.CarryOn(h.Engine, former)
}

// KeepLocal copies to an empty store the state of sources and receivers, as far as it can be read.
func KeepLocal(from, to *store.Store) error {
	local, _ := from.Local("")
	maps.DeleteFunc(local, func(name string, _ []byte) bool { return strings.HasPrefix(name, engine.LocalPrefix) })
	return to.Commit(store.Write{Local: local})
}
