package staff

import (
	"fmt"
	"strconv"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/refusal"
)

func isRight() bool { return true }
func isWrong() bool { return false }

func TestOneIPv6NetworkIsOneAddress(t *testing.T) {
	g := newGuesses()
	for i := range 100 {
		_ = g.try(t.Context(), "ana", true, fmt.Sprintf("2001:db8::%x", i), isWrong)
	}
	require.ErrorIs(t, g.try(t.Context(), "ana", true, "2001:db8::ffff", isRight), refusal.ErrBusy)
	require.NoError(t, g.try(t.Context(), "ana", true, "2001:db8:0:1::1", isRight))
}

func TestInventedNamesLockOutNoMember(t *testing.T) {
	g := newGuesses()
	for i := range 20 * counters {
		_ = g.try(t.Context(), strconv.Itoa(i), false, "192.0.2.1", isWrong)
	}
	require.NoError(t, g.try(t.Context(), "ana", true, "192.0.2.2", isRight))
}

func TestOneAddressCannotFillTheQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGuesses()
		slowly := func() bool { time.Sleep(50 * time.Millisecond); return false }
		var crowd sync.WaitGroup
		defer crowd.Wait()
		for i := range 300 {
			crowd.Go(func() { _ = g.try(t.Context(), strconv.Itoa(i), false, "192.0.2.1", slowly) })
		}
		synctest.Wait()
		began := time.Now()
		require.NoError(t, g.try(t.Context(), "ana", true, "192.0.2.2", isRight))
		require.Less(t, time.Since(began), time.Second)
	})
}

func TestChangesOfPasswordAreLimited(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newGuesses()
		for range 5 {
			require.NoError(t, g.change(t.Context(), "ana"))
		}
		require.ErrorIs(t, g.change(t.Context(), "ana"), refusal.ErrBusy)
		require.NoError(t, g.try(t.Context(), "ana", true, "192.0.2.1", isRight))
		time.Sleep(10 * time.Minute)
		require.NoError(t, g.change(t.Context(), "ana"))
	})
}
