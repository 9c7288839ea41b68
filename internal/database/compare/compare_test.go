package compare

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestAnAppendOnlyTableDiffersOnlyAmongCopiesWithTheSameInserts(t *testing.T) {
	const name = "table public.readings"
	digest := func(count int64, weak string) Digest {
		return Digest{Schema: map[string]string{name: "x"}, Rows: map[string]Rows{name: {Count: count, AppendOnly: true}}, Weak: weak}
	}
	onTheirWay := Copies(map[string]Digest{"a": digest(1, "one"), "b": digest(2, "two")})
	require.True(t, onTheirWay.Equal)
	require.Equal(t, []string{name}, onTheirWay.Skipped)

	lost := Copies(map[string]Digest{"a": digest(1, "two"), "b": digest(2, "two"), "c": digest(2, "two")})
	require.False(t, lost.Equal)
	require.Equal(t, []model.Agreement{{Sites: []string{"b", "c"}, Holds: "2 rows"}, {Sites: []string{"a"}, Holds: "1 row"}}, lost.Differences[0].Groups)

	missing := Copies(map[string]Digest{"a": {}, "b": digest(2, "two")})
	require.Equal(t, "missing", missing.Differences[0].Groups[0].Holds)
}

func TestVersionsMayQualifyAViewsColumnsDifferently(t *testing.T) {
	digest := func(major int, text string) Digest {
		d := Digest{Schema: map[string]string{}, Views: map[string]string{}, Major: major}
		d.define("view public.latest", text)
		return d
	}
	old := digest(15, ` SELECT readings.gauge, max("the readings".level) * 1.5 AS max FROM public.readings`)
	const newer = ` SELECT gauge, max(level) * 1.5 AS max FROM public.readings`
	require.True(t, Copies(map[string]Digest{"a": old, "b": digest(18, newer)}).Equal)
	require.False(t, Copies(map[string]Digest{"a": old, "b": digest(15, newer)}).Equal)
	require.False(t, Copies(map[string]Digest{"a": old, "b": digest(18, strings.Replace(newer, "1.5", "2.5", 1))}).Equal)
}
