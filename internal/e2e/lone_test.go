package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

// grantSeveral leaves one object held. The highest token is of another, so the selections do not show it.
func (s *site) grantSeveral() (lastToken uint64) {
	s.t.Helper()
	s.take("day-desk", "pump/7")
	s.set("day-desk", "pump/7", "high")
	for range 5 {
		lastToken = s.take("day-desk", "pump/8").Token
		s.decide(model.Released, "deselect", claim("day-desk", "pump/8"))
	}
	return lastToken
}

func TestRefillAtALoneSiteKeepsItsSelectionsAndFields(t *testing.T) {
	slow(t)
	n := mesh(t, 1).start()
	s := n[0]
	s.send(named("before"))
	lastToken := s.grantSeveral()
	firstNew := lastToken + 1
	s.stop()
	s.refill()

	for _, when := range []string{"after the refill", "after another start"} {
		n.start()
		held := s.selections()
		require.Len(t, held, 1, when)
		assert.Equal(t, []string{"pump/7", "day-desk"}, []string{held[0].Object, held[0].By}, when)
		assert.GreaterOrEqual(t, held[0].Token, firstNew, when)
		assert.Equal(t, []string{"high"}, s.values("pump/7"), when)
		s.decide(model.Refused, "select", claim("night-desk", "pump/7"))
		token := s.take("night-desk", "pump/8").Token
		assert.Greater(t, token, lastToken, when)
		s.decide(model.Released, "deselect", claim("night-desk", "pump/8"))
		n.awaitAlerts("before")
		lastToken = token
		kill(s)
	}
}

func TestALoneSiteThatCannotReadItsOldStoreWarnsAndRepeatsNoToken(t *testing.T) {
	slow(t)
	n := mesh(t, 1).start()
	s := n[0]
	lastToken := s.grantSeveral()
	s.stop()
	files, err := filepath.Glob(filepath.Join(s.dir, "store-*", "*"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		require.NoError(t, os.WriteFile(file, bytes.Repeat([]byte("ruined"), 100), 0o600))
	}
	s.refill()

	n.start()
	assert.Greater(t, s.take("night-desk", "pump/8").Token, lastToken)
	s.awaitWarning("selections")
}
