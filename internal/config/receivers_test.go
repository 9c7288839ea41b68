package config

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/notify"
)

func TestTheConsolesAddressHasDefaults(t *testing.T) {
	name, err := os.Hostname()
	require.NoError(t, err)
	f := &File{Notify: []notify.Receiver{{Name: "duty"}}}
	assert.Empty(t, f.Receivers("")[0].Console)
	assert.Equal(t, "http://127.0.0.1:80", f.Receivers("http://127.0.0.1:80")[0].Console)
	assert.Equal(t, "https://"+name+":443", f.Receivers("https://[::]:443")[0].Console)
	f.PublicFeed.URL = "https://feed.example.org"
	assert.Equal(t, f.PublicFeed.URL, f.Receivers("http://127.0.0.1:80")[0].Console)
	f.Console.URL = "https://desk.example.org"
	assert.Equal(t, f.Console.URL, f.Receivers("http://127.0.0.1:80")[0].Console)

	for _, wrong := range []string{"desk.example.org", "https://desk.example.org/#/", "https://me:pw@desk.example.org"} {
		assert.Error(t, checkConsoleURL(wrong), wrong)
	}
}
