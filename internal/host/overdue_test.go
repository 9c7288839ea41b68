package host

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/failuredetect"
	"alertnet/internal/replica"
)

func TestASiteThatMissesTwoHeartbeatsShowsAsUncertain(t *testing.T) {
	peers := []replica.Peer{{Site: "a"}, {Site: "b", Silent: 8 * time.Second}, {Site: "c", Silent: 6 * time.Second}, {Site: "d", Silent: time.Minute}}
	active, uncertain := doubtOverdue([]string{"a", "b", "c"}, []string{"d"}, peers, failuredetect.WAN())
	require.Equal(t, []string{"a", "c"}, active)
	require.Equal(t, []string{"b", "d"}, uncertain)
}
