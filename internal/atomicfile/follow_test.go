package atomicfile

import (
	"io/fs"
	"path/filepath"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestFollowerKeepsTheLastGoodValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "number")
		f := Follow(func(contents [][]byte) (int, error) { return strconv.Atoi(string(contents[0])) }, path)
		_, err := f.Get()
		require.ErrorIs(t, err, fs.ErrNotExist)

		last := 0
		for _, step := range []struct {
			text string
			want int
			err  error
		}{{"1", 1, nil}, {"2", 2, nil}, {"x", 2, strconv.ErrSyntax}, {"2", 2, nil}} {
			require.NoError(t, Write(path, []byte(step.text), 0o600))
			got, _ := f.Get()
			require.Equal(t, last, got, "the file is not read on every use")
			time.Sleep(PollInterval)
			last, err = f.Get()
			require.ErrorIs(t, err, step.err)
			require.Equal(t, step.want, last)
		}
	})
}
