package pmtiles

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/pmtilestest"
)

func TestCheckGivesTheAttributionOrNamesTheFault(t *testing.T) {
	path := filepath.Join(t.TempDir(), "map.pmtiles")
	check := func(data []byte) (string, error) {
		require.NoError(t, os.WriteFile(path, data, 0o600))
		return Check(path)
	}
	good := pmtilestest.Archive(pmtilestest.Vector, pmtilestest.Square("water"), `{"attribution": "<a href=\"https://example.org\">&copy; Example\n Survey</a>"}`)
	attribution, err := check(good)
	require.NoError(t, err)
	assert.Equal(t, "© Example Survey", attribution)

	with := func(at int, value byte) []byte { return slices.Replace(slices.Clone(good), at, at+1, value) }
	for _, c := range []struct {
		data []byte
		want string
	}{
		{nil, "is not a PMTiles archive"},
		{append([]byte("SQLite format 3\x00"), good...), "is not a PMTiles archive"},
		{with(7, 4), "version 4"},
		{with(98, 3), "Brotli"},
		{with(99, 0), "not MVT"},
		{good[:len(good)-1], "cut short"},
		{pmtilestest.Archive(pmtilestest.PNG, []byte{0}, "{"), "damaged metadata"},
	} {
		_, err := check(c.data)
		require.ErrorContains(t, err, c.want)
		assert.ErrorContains(t, err, path)
	}
}
