package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
)

// An outside is the world around a story's site: it serves feeds, and takes webhooks at any path.
type outside struct {
	url string

	mu    sync.Mutex
	pages map[string][]byte
	// unread has the paths whose present page nobody has fetched.
	unread map[string]bool
	posts  map[string][]string
}

func newOutside(t testing.TB) *outside {
	o := &outside{pages: map[string][]byte{}, unread: map[string]bool{}, posts: map[string][]string{}}
	server := httptest.NewServer(o)
	t.Cleanup(server.Close)
	o.url = server.URL
	return o
}

func (o *outside) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	o.mu.Lock()
	defer o.mu.Unlock()
	switch content, found := o.pages[r.URL.Path]; {
	case err != nil:
		http.Error(w, err.Error(), http.StatusBadRequest)
	case r.Method == http.MethodPost:
		o.posts[r.URL.Path] = append(o.posts[r.URL.Path], string(body))
	case found:
		delete(o.unread, r.URL.Path)
		_, _ = w.Write(content)
	default:
		http.NotFound(w, r)
	}
}

func (o *outside) serve(path string, content []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.pages[path], o.unread[path] = content, true
}

func (o *outside) wasRead(path string) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return !o.unread[path]
}

func (o *outside) bodies(name string) []string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return slices.Clone(o.posts["/"+name])
}

// told lists what a webhook has received, as "opened" for incident.opened.
func (o *outside) told(name string) (kinds []string) {
	for _, body := range o.bodies(name) {
		var message struct{ Type string }
		if err := json.Unmarshal([]byte(body), &message); err != nil {
			message.Type = "unreadable"
		}
		kinds = append(kinds, strings.TrimPrefix(message.Type, "incident."))
	}
	return kinds
}
