// Package clocks measures the other sites' clocks over the links, keeps what it found in the
// register, and says when one is apart from the rest. Package offset has the arithmetic.
// Everything here is safe for concurrent use.
package clocks

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"alertnet/internal/host"
	"alertnet/internal/offset"
	"alertnet/internal/register"
)

// pageKind is the register's table of pages.
const pageKind = "clock"

// A History reads what all sites have recorded of each other's clocks.
type History struct {
	site    string
	records *register.Register
	// sites is the loop's list, for other goroutines.
	sites atomic.Pointer[[]string]

	mu       sync.Mutex
	read     []register.Record
	arranged *offset.History
}

// NewHistory returns the history of a host that has not yet started.
func NewHistory(h *host.Host, records *register.Register) *History {
	history := &History{site: h.ID, records: records}
	history.sites.Store(new([]string))
	view := uint64(0)
	h.AfterRound(func() {
		if core := h.Engine.Core; core.View().Number != view || len(*history.sites.Load()) == 0 {
			view = core.View().Number
			history.sites.Store(new(slices.Clone(core.Sites())))
		}
	})
	return history
}

// Scale returns the scale for a period. A zero time leaves that end open.
func (h *History) Scale(from, to time.Time) offset.Scale {
	return h.current().Scale(h.listed(), from, to)
}

// listed returns the network's sites, or this one alone until there is a network.
func (h *History) listed() []string {
	if sites := *h.sites.Load(); len(sites) > 0 {
		return sites
	}
	return []string{h.site}
}

func (h *History) current() *offset.History {
	h.mu.Lock()
	defer h.mu.Unlock()
	records := h.records.List(pageKind)
	if h.arranged == nil || !slices.EqualFunc(records, h.read, func(a, b register.Record) bool { return bytes.Equal(a.Value, b.Value) }) {
		var pages []offset.Page
		for _, r := range records {
			if page, err := offset.DecodePage(r.Value); err == nil {
				pages = append(pages, page)
			}
		}
		h.read, h.arranged = records, offset.NewHistory(pages)
	}
	return h.arranged
}
