package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestEveryAlertIsSalvagedDespiteAFlippedBitInASmallFile(t *testing.T) {
	slow(t)
	for _, kind := range []string{"OPTIONS", "MANIFEST"} {
		t.Run(kind, func(t *testing.T) {
			const alerts = 700
			s := newSite(t, "1").start()
			for i := range alerts {
				s.send(named(fmt.Sprint("only-here-", i)))
			}
			kill(s)
			files, err := filepath.Glob(filepath.Join(s.dir, "store-*", kind+"-*"))
			require.NoError(t, err)
			require.NotEmpty(t, files)
			for _, file := range files {
				data, err := os.ReadFile(file)
				require.NoError(t, err)
				data[0] ^= 1
				require.NoError(t, os.WriteFile(file, data, 0o600))
			}
			run(t, 0, "refill", "--data", s.dir)
			s.start().awaitStatus("to hold every alert again", func(status model.Status) bool { return status.Alerts == alerts })
		})
	}
}
