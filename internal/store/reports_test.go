package store

import (
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/sirupsen/logrus"
	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/require"
)

func TestBackgroundErrorsAreLoggedWithoutAFlood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, lines := test.NewNullLogger()
		report := newStore(vfs.NewMem(), "store").options(vfs.NewMem(), fresh, log).EventListener.BackgroundError
		for range 100 {
			report(errors.New("the same"))
		}
		require.Len(t, lines.AllEntries(), 1)
		for i := range 100 {
			report(fmt.Errorf("file %d", i))
		}
		require.Len(t, lines.AllEntries(), maxErrorLines)
		require.Equal(t, 99, lines.AllEntries()[1].Data["unlogged"])
		time.Sleep(errorPeriod)
		report(errors.New("the same"))
		require.Equal(t, logrus.ErrorLevel, lines.LastEntry().Level)
		require.Equal(t, 100-(maxErrorLines-1), lines.LastEntry().Data["unlogged"])
	})
}

// Fake time passes only while all is idle, so this also shows that nothing spins on the table.
func TestATableThatCannotBeOpenedIsLoggedOnceAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		disk := twoLevels(t)
		name, layout := tableFrom(t, disk, key(bodyKey, 1))
		flipIn(t, disk, name, layout.Properties.Offset)
		log, lines := test.NewNullLogger()
		s, err := open(disk, "store", existing, log)
		require.NoError(t, err)
		time.Sleep(errorPeriod * 3 / 2)
		require.NoError(t, s.Close())
		require.Len(t, lines.AllEntries(), 2)
		require.ErrorContains(t, lines.LastEntry().Data[logrus.ErrorKey].(error), name)
	})
}
