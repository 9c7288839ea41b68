package alertnode

import (
	"net"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/sirupsen/logrus/hooks/test"
	"github.com/stretchr/testify/require"
)

func TestANodeWhoseHTTPServerDiesSaysSoAndStops(t *testing.T) {
	t.Parallel()
	log, logged := test.NewNullLogger()
	n, err := Start(Config{ID: "north", DataDir: t.TempDir(), Log: log})
	require.NoError(t, err)
	t.Cleanup(func() { _ = n.Close() })

	broken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, broken.Close())
	n.accept(broken)

	select {
	case <-n.Done():
	case <-time.After(time.Minute):
		require.Fail(t, "the node is still running")
	}
	require.ErrorIs(t, n.Close(), net.ErrClosed)
	require.ErrorContains(t, n.Close(), "serve HTTP on 127.0.0.1:")
	var causes []any
	for _, entry := range logged.AllEntries() {
		if entry.Level == logrus.ErrorLevel {
			causes = append(causes, entry.Data[logrus.ErrorKey])
		}
	}
	require.Contains(t, causes, n.Close())
}
