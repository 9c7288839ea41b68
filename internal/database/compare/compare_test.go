package compare

import (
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
