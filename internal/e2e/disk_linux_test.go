package e2e

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

// limitFiles makes the site's writes fail beyond an offset, partway through as on a full disk.
func (s *site) limitFiles(bytes uint64) {
	s.t.Helper()
	require.NoError(s.t, unix.Prlimit(s.process.Cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: bytes}, nil))
}

func TestAFailingDiskNeverGivesAFalseAcknowledgement(t *testing.T) {
	slow(t)
	n := mesh(t, 3).start()
	failing := n[2]
	// With no peer in reach, only its own disk can keep what it acknowledges.
	cut(failing, n[:2]...)
	const room = 256 << 10
	failing.limitFiles(room)
	sent := newLedger()
	for i := 0; ; i++ {
		require.Less(t, i, room/100, "more was acknowledged than can have been written")
		identifier := fmt.Sprint("filling-", i)
		var body []byte
		status, err := failing.try(http.MethodPost, "/v1/alerts", named(identifier).String(), &body)
		if sent.record(identifier, status == http.StatusCreated); status != http.StatusCreated {
			// The site stops, and its answer may not get out first.
			if err == nil {
				assert.GreaterOrEqual(t, status, http.StatusInternalServerError)
				assert.Contains(t, string(body), "file too large")
			}
			break
		}
	}
	require.NotZero(t, sent.count())
	assert.Equal(t, 1, failing.process.ExitStatus(t))
	failing.withdraw()
	assert.Contains(t, failing.log(), "file too large")
	n[0].take("day-desk", "pump/7")

	assert.GreaterOrEqual(t, failing.verify(0).Alerts, uint64(sent.count()))
	n.heal()
	failing.start()
	n.awaitView()
	n.requireAlerts(sent)
}

func TestASiteThatCannotStoreAnAlertIsNotCountedAsHoldingIt(t *testing.T) {
	slow(t)
	n := mesh(t, 2).start()
	n[1].limitFiles(1)
	n[1].withdraw()
	n[0].post(http.StatusAccepted, "/v1/alerts?wait=all&timeout=1s", named("unstored").String(), nil)
	assert.Equal(t, 1, n[1].process.ExitStatus(t))
	assert.Equal(t, []string{"2"}, n[0].alerts()[0].Awaited)
	n[1].start()
	n.awaitAlerts("unstored")
}
