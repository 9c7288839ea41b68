package clocks

import (
	"context"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"alertnet/internal/host"
	"alertnet/internal/offset"
	"alertnet/internal/register"
)

const (
	// maxPages bounds one site's pages. The others bound all sites' together, within what the register takes.
	maxPages     = 512
	networkPages = 16_000
	networkBands = 250_000

	// A clock that keeps jumping may not fill the log: after a burst of writes, there is one in each writePause.
	writeBurst = 20
	writePause = time.Minute
)

// An archive writes this site's pages to the register, each in a slot, over the oldest once all are taken.
// No page has a Keep, since that would go by the clocks that are in doubt.
type archive struct {
	host    *host.Host
	history *History
	// unstored are the pages whose write failed.
	unstored []offset.Page
	// rested is when the writes so far will have been paid for.
	rested time.Time
}

func newArchive(h *host.Host, history *History) *archive { return &archive{host: h, history: history} }

func (a *archive) store(ctx context.Context, take func() []offset.Page) {
	if time.Until(a.rested) > writeBurst*writePause {
		return
	}
	if len(a.unstored) == 0 {
		a.unstored = take()
	}
	for ; len(a.unstored) > 0; a.unstored = a.unstored[1:] {
		a.rested = time.Now().Add(max(time.Until(a.rested), 0) + writePause)
		page := a.unstored[0]
		key := slotFor(&page, a.history.records.List(pageKind), slotsEach(len(a.history.listed())))
		if err := a.history.records.Put(ctx, register.Record{Act: register.Act{Kind: pageKind}, Key: key, Value: page.Encode()}, nil); err != nil {
			a.host.Log.WithError(err).Debug("the clocks' offsets could not be recorded")
			return
		}
	}
}

func slotsEach(sites int) int {
	return min(maxPages, networkPages/sites, networkBands/sites/offset.BandsPerPage(sites-1))
}

// slotFor returns a page's key, and gives the page its Serial.
func slotFor(page *offset.Page, records []register.Record, slots int) string {
	taken := map[string]bool{}
	oldest, least := "", uint64(0)
	for _, r := range records {
		if !strings.HasPrefix(r.Key, page.Site+"/") {
			continue
		}
		stored, _ := offset.DecodePage(r.Value) // One that cannot be read has the lowest Serial, and so goes first.
		if stored.Era == page.Era && stored.From == page.From {
			page.Serial = stored.Serial
			return r.Key
		}
		if oldest == "" || stored.Serial < least {
			oldest, least = r.Key, stored.Serial
		}
		taken[r.Key], page.Serial = true, max(page.Serial, stored.Serial+1)
	}
	// A site that is refilling has not yet seen all its slots. By chance it seldom hits one, where the first free would always.
	for len(taken) < slots {
		if key := fmt.Sprintf("%s/%d", page.Site, rand.IntN(slots)); !taken[key] {
			return key
		}
	}
	return oldest
}
