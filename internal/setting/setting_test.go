package setting

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{"10s": 10 * time.Second, "1H30M": 90 * time.Minute, "400d": 400 * day} {
		var d Duration
		require.NoError(t, d.UnmarshalText([]byte(text)))
		assert.Equal(t, want, d.Or(time.Second))
	}
	for _, text := range []string{"10", "-1s", "d", "soon"} {
		assert.ErrorContains(t, new(Duration).UnmarshalText([]byte(text)), "not a duration")
	}
}

func TestSecret(t *testing.T) {
	path := filepath.Join(t.TempDir(), "password")
	require.NoError(t, os.WriteFile(path, []byte("\uFEFFs3 cret\r\n"), 0o600))
	t.Setenv("GAUGE_PASSWORD", "s3 cret")
	for _, secret := range []Secret{{File: path}, {Env: "GAUGE_PASSWORD"}} {
		value, err := secret.Read()
		require.NoError(t, err)
		assert.Equal(t, "s3 cret", value)
	}
	_, err := Secret{Env: "GAUGE_PASSWORD_UNSET"}.Read()
	assert.ErrorContains(t, err, "is not set")
}
