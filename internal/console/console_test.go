package console_test

import (
	"compress/gzip"
	"encoding/json"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/console"
	"alertnet/internal/model"
)

func serve(tiles, method, path string, header http.Header) *httptest.ResponseRecorder {
	request, answer := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
	request.Header = header
	console.Handler(func() string { return tiles }).ServeHTTP(answer, request)
	return answer
}

func TestEveryFileIsServedWithItsTypeAndATag(t *testing.T) {
	web := os.DirFS("web")
	require.NoError(t, fs.WalkDir(web, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		want, err := fs.ReadFile(web, name)
		require.NoError(t, err)
		assert.NotRegexp(t, "vendor/.*/", name, "a module's zip would drop it")

		answer := serve("", "GET", "/"+name, nil)
		assert.Equal(t, want, answer.Body.Bytes(), name)
		assert.NotEmpty(t, answer.Header().Get("Content-Type"), name)
		assert.Equal(t, "nosniff", answer.Header().Get("X-Content-Type-Options"))
		again := serve("", "GET", "/"+name, http.Header{"If-None-Match": {answer.Header().Get("ETag")}})
		assert.Equal(t, http.StatusNotModified, again.Code, name)
		return nil
	}))
}

func TestPageIsCompressedOnlyOnRequest(t *testing.T) {
	plain := serve("", "GET", "/", http.Header{"Accept-Encoding": {"gzip;q=0"}})
	assert.Contains(t, plain.Body.String(), "<!doctype html>")

	packed := serve("", "GET", "/", http.Header{"Accept-Encoding": {"br, gzip"}})
	assert.Equal(t, "gzip", packed.Header().Get("Content-Encoding"))
	assert.NotEqual(t, plain.Header().Get("ETag"), packed.Header().Get("ETag"))
	reader, err := gzip.NewReader(packed.Body)
	require.NoError(t, err)
	unpacked, err := io.ReadAll(reader)
	require.NoError(t, err)
	assert.Equal(t, plain.Body.Bytes(), unpacked)
}

func TestAnythingElseIsRefusedInJSON(t *testing.T) {
	for _, c := range []struct {
		method, path string
		status       int
	}{
		{"GET", "/v1/nothing", 404},
		{"POST", "/v1/nothing", 404},
		{"GET", "/js", 404},
		{"GET", "/js/", 404},
		{"GET", "/../console.go", 404},
		{"GET", "/js/../index.html", 404},
		{"POST", "/", 405},
	} {
		answer := serve("", c.method, c.path, nil)
		assert.Equal(t, c.status, answer.Code, c.path)
		var body model.Error
		require.NoError(t, json.Unmarshal(answer.Body.Bytes(), &body), c.path)
		assert.NotEmpty(t, body.Error)
	}
}

func TestPolicyAllowsOnlyTheTileServersOrigin(t *testing.T) {
	for tiles, origin := range map[string]string{
		"": "",
		"https://tiles.example.org/{z}/{x}/{y}.png":        " https://tiles.example.org",
		"http://a:b@tiles.example.org:81/?t={z}-{x}-{y}":   " http://tiles.example.org:81",
		"https://tiles.example.org;script-src/{z}/{x}/{y}": "",
		"ftp://tiles.example.org/{z}/{x}/{y}":              "",
	} {
		policy := serve(tiles, "GET", "/", nil).Header().Get("Content-Security-Policy")
		assert.Contains(t, policy, "img-src 'self' data:"+origin+";", tiles)
		assert.Contains(t, policy, "default-src 'none'; script-src 'self';")
		assert.NotContains(t, policy, "unsafe")
	}
}
