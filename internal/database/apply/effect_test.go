package apply

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
)

func TestEffectHoldsInAnyOrderOfRecording(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(3, 4))
	// Each row is one letter, and few letters make many equal rows.
	letter := func() byte { return byte('a' + random.IntN(4)) }
	for range 5000 {
		start := []byte{letter(), letter(), letter()}
		want := slices.Clone(start)
		var changes []change.Change
		for range 1 + random.IntN(7) {
			c := change.Change{Op: change.Insert}
			if len(want) > 0 {
				c.Op += change.Op(random.IntN(3))
			}
			if c.Op != change.Insert {
				i := random.IntN(len(want))
				c.Old = []byte{want[i]}
				want = slices.Delete(want, i, i+1)
			}
			if c.Op != change.Delete {
				c.New = []byte{letter()}
				want = append(want, c.New...)
			}
			changes = slices.Insert(changes, random.IntN(len(changes)+1), c)
		}
		e, got := effectOf(changes), start
		require.Len(t, e.after, len(e.before))
		for _, row := range slices.Concat(e.deleted, e.before) {
			i := slices.Index(got, row[0])
			require.GreaterOrEqual(t, i, 0, "it expects a row that was not there")
			got = slices.Delete(got, i, i+1)
		}
		require.ElementsMatch(t, want, append(got, slices.Concat(slices.Concat(e.inserted, e.after)...)...))
	}
}

func TestFieldsTellNullFromEmpty(t *testing.T) {
	t.Parallel()
	assert.Equal(t, [][]byte{[]byte("1"), nil, {}, []byte(`a "b", \c`), []byte(`"`), nil}, fields([]byte(`(1,,"","a ""b"", \\c","""",)`), 6))
}
