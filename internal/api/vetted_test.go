package api

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNothingIsAnsweredFromADamagedCheckpoint(t *testing.T) {
	var damage error
	doubt := func() error { return damage }
	streamed, refused := httptest.NewRecorder(), httptest.NewRecorder()
	stream := &vetted{ResponseWriter: streamed, doubt: doubt}
	_, _ = stream.Write([]byte("sound"))

	damage = errors.New("a block fails its checksum")
	require.PanicsWithValue(t, http.ErrAbortHandler, func() { _, _ = stream.Write([]byte("doubtful")) })
	require.Equal(t, "sound", streamed.Body.String())

	reply(&vetted{ResponseWriter: refused, doubt: doubt}, http.StatusOK, "doubtful")
	require.Equal(t, http.StatusServiceUnavailable, refused.Code)
	require.Contains(t, refused.Body.String(), "checksum")
	require.NotContains(t, refused.Body.String(), "doubtful")
}
