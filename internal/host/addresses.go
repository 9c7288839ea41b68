package host

import (
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"alertnet/internal/replica"
	"alertnet/internal/store"
	"alertnet/internal/wire"
	"alertnet/transport"
)

// maxCardAddresses keeps a greeting within what the transport carries.
const maxCardAddresses = 48

// An addressBook learns where the listed sites are, so that two which were each
// given only a third's address do not depend on it. The operator's own wiring
// stands: a site named with --peer, at either end, is dialled only as that says.
type addressBook struct {
	host    *Host
	changed chan struct{}

	mu        sync.Mutex
	addresses map[string]string
	// callers have our address from their own flags.
	callers map[string]bool
	linked  map[string]bool
	listed  []string
}

func newAddressBook(h *Host) *addressBook {
	b := &addressBook{host: h, changed: make(chan struct{}, 1), addresses: map[string]string{}, callers: map[string]bool{}, linked: map[string]bool{}}
	memory := h.Dir.Memory()
	maps.Copy(b.addresses, memory.Addresses)
	for _, site := range memory.Callers {
		b.callers[site] = true
	}
	return b
}

func (b *addressBook) change(edit func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	edit()
	select {
	case b.changed <- struct{}{}:
	default:
	}
}

func (b *addressBook) list(sites []string)  { b.change(func() { b.listed = sites }) }
func (b *addressBook) unlinked(peer string) { b.change(func() { delete(b.linked, peer) }) }

// card passes on only the addresses of sites that are linked, and so known to be fresh.
func (b *addressBook) card(own string, now time.Time) wire.Card {
	card := wire.Card{Clock: now.UnixMilli(), Addresses: []wire.Address{{Site: b.host.ID, HostPort: own}}}
	for site, address := range b.host.Peers {
		if address != "" {
			card.Dials = append(card.Dials, site)
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for site := range b.linked {
		if address := b.addresses[site]; address != "" && len(card.Addresses) < maxCardAddresses {
			card.Addresses = append(card.Addresses, wire.Address{Site: site, HostPort: address})
		}
	}
	return card
}

func (b *addressBook) learn(peer string, remote net.Addr, card wire.Card) {
	from, _ := netip.ParseAddrPort(remote.String())
	b.change(func() {
		b.linked[peer], b.callers[peer] = true, slices.Contains(card.Dials, b.host.ID)
		for _, a := range card.Addresses {
			address, usable := reachable(a.HostPort, from.Addr())
			if usable && a.Site != b.host.ID && (a.Site == peer || !b.linked[a.Site]) && len(b.addresses) < 2*replica.MaxSites {
				b.addresses[a.Site] = address
			}
		}
	})
}

// reachable turns an address that a peer gave into one that means the same here.
func reachable(hostPort string, peer netip.Addr) (string, bool) {
	address, err := netip.ParseAddrPort(hostPort)
	if address.Addr().IsUnspecified() {
		address = netip.AddrPortFrom(peer.Unmap(), address.Port())
	}
	return address.String(), err == nil && address.IsValid() && (!address.Addr().IsLoopback() || peer.IsLoopback())
}

// keepDialling does the slow part of each change, outside the loop.
func (b *addressBook) keepDialling(t *transport.Transport) {
	for {
		peers, addresses, callers := b.plan()
		t.SetPeers(peers)
		if stored := b.host.Dir.Memory(); !maps.Equal(addresses, stored.Addresses) || !slices.Equal(callers, stored.Callers) {
			if err := b.host.Dir.Remember(func(m *store.Memory) { m.Addresses, m.Callers = addresses, callers }); err != nil {
				b.host.Log.WithError(err).Warn("the other sites' addresses could not be stored")
			}
		}
		select {
		case <-b.changed:
		case <-b.host.Done():
			return
		}
	}
}

// plan returns whom to dial, and what to remember.
func (b *addressBook) plan() (peers, addresses map[string]string, callers []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	peers, addresses = map[string]string{}, map[string]string{}
	for _, site := range b.listed {
		if b.addresses[site] == "" {
			continue
		}
		if addresses[site] = b.addresses[site]; b.callers[site] {
			callers = append(callers, site)
		} else {
			peers[site] = addresses[site]
		}
	}
	maps.Copy(peers, b.host.Peers)
	return peers, addresses, callers
}
