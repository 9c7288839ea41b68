package feed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"alertnet/cap"
)

// maxPages bounds the pages read in one poll. Together they are also bound as one page is.
const maxPages = 50

var (
	headerLink     = regexp.MustCompile(`<([^>]*)>([^<]*)`)
	headerRelation = regexp.MustCompile(`(?i)\brel\s*=\s*(?:"([^"]*)"|([^\s;,]+))`)
)

// noteHeader takes the links of a Link header.
func (x *index) noteHeader(fetched page) {
	for _, link := range headerLink.FindAllStringSubmatch(strings.Join(fetched.header.Values("Link"), ","), -1) {
		if rel := headerRelation.FindStringSubmatch(link[2]); rel != nil {
			x.noteLink(rel[1]+rel[2], link[1], fetched.url)
		}
	}
}

// readPages adds the pages that follow the first. What it cannot read is a flaw, and costs none of what it could.
// The first page's header comes to say of caches the worst that any page's does.
func (p *poller) readPages(ctx context.Context, first page, all contents) contents {
	size, seen := len(first.body), map[string]bool{first.url.String(): true}
	for all.next != "" {
		if seen[all.next] {
			all.doubt = errors.New("its pages lead in a circle")
			break
		}
		if len(seen) == maxPages || size >= cap.MaxInputBytes || len(all.entries)+len(all.documents) >= maxEntries {
			all.flaw = fmt.Errorf("read only %d of the feed's pages: the limits are %d pages, %d entries and %d MiB", len(seen), maxPages, maxEntries, cap.MaxInputBytes>>20)
			break
		}
		seen[all.next] = true
		var c contents
		fetched, err := p.fetcher.get(ctx, all.next, acceptFeed, cap.MaxInputBytes, validators{})
		if err == nil {
			c, err = readPage(fetched, all.root)
		}
		if err != nil {
			all.flaw, all.interrupted = fmt.Errorf("page %d of the feed: %w", len(seen), err), true
			break
		}
		size += max(len(fetched.body), c.inflated)
		keepOldest(first.header, fetched.header)
		all.entries, all.documents = append(all.entries, c.entries...), append(all.documents, c.documents...)
		all.unlinked, all.total, all.next = all.unlinked+c.unlinked, max(all.total, c.total), c.next
		all.flaw, all.doubt = cmp.Or(all.flaw, c.flaw), cmp.Or(all.doubt, c.doubt)
	}
	if all.hasPrevious || all.total > len(all.entries)+all.unlinked {
		all.doubt = errors.New("it is one page of several")
	}
	return all
}

func keepOldest(header, other http.Header) {
	age := func(h http.Header) uint64 {
		seconds, _ := strconv.ParseUint(strings.TrimSpace(h.Get("Age")), 10, 64)
		return seconds
	}
	if age(other) > age(header) {
		header.Set("Age", other.Get("Age"))
	}
	for _, warning := range other.Values("Warning") {
		header.Add("Warning", warning)
	}
}
