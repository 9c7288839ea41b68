package e2e

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAStartDeletesAHalfFetchedBase(t *testing.T) {
	t.Parallel()
	s := newSite(t, "1").start()
	kill(s)
	part := filepath.Join(s.dir, "snapshot.part")
	require.NoError(t, os.WriteFile(part, []byte("half a snapshot"), 0o600))
	s.start()
	assert.NoFileExists(t, part)
}
