package clocks

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/offset"
	"alertnet/internal/register"
	"alertnet/internal/replica"
)

func TestASiteKeepsItsNewestPagesAndLeavesOthersAlone(t *testing.T) {
	records := map[string]register.Record{}
	put := func(page offset.Page) {
		key := slotFor(&page, slices.Collect(maps.Values(records)), 4)
		records[key] = register.Record{Key: key, Value: page.Encode()}
	}
	put(offset.Page{Site: "ab", Era: 100})
	for era := range offset.Era(10) {
		// The clock goes back at each start, so its readings do not say which page is oldest.
		page := offset.Page{Site: "a", Era: era, From: -time.Duration(era)}
		put(page)
		put(page)
	}
	var kept []offset.Era
	for _, r := range records {
		page, err := offset.DecodePage(r.Value)
		require.NoError(t, err)
		kept = append(kept, page.Era)
	}
	require.ElementsMatch(t, []offset.Era{6, 7, 8, 9, 100}, kept)
	require.Equal(t, maxPages, slotsEach(5))
	require.GreaterOrEqual(t, slotsEach(replica.MaxSites), 2)
}

func TestWithTwoSitesNobodyIsBlamed(t *testing.T) {
	judge := func(apart time.Duration) verdict {
		return verdict{offset.Judge([]offset.Estimate{{Site: "a"}, {Site: "b", Range: offset.Range{Low: apart, High: apart}}}, 2), 2}
	}
	require.Equal(t, []Finding{{
		undecided, "the clock of site a is 3m0s ahead of that of site b, and with two sites it cannot be told which is wrong: check both",
	}}, judge(-3*time.Minute).findings())
	require.False(t, judge(time.Minute).clears(undecided))
	require.True(t, judge(time.Second).clears(undecided))
	require.False(t, verdict{offset.Judge([]offset.Estimate{{Site: "a"}}, 2), 2}.clears(undecided), "a cut sets no clock right")
}
