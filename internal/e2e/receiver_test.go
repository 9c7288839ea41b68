package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
)

// A page is one notification: what happened, to which incident, and which site told of it.
type page struct{ kind, incident, site string }

// A receiver is a webhook that remembers its pages.
type receiver struct {
	t     testing.TB
	url   string
	mu    sync.Mutex
	pages []page
}

func newReceiver(t testing.TB) *receiver {
	r := &receiver{t: t}
	server := httptest.NewServer(r)
	t.Cleanup(server.Close)
	r.url = server.URL
	return r
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	var body struct {
		Type string
		Data struct {
			Site     string
			Incident struct{ ID string }
		}
	}
	// A site may be killed in mid-request.
	if err := json.NewDecoder(request.Body).Decode(&body); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	assert.Equal(r.t, "/hook", request.URL.Path)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.pages = append(r.pages, page{body.Type, body.Data.Incident.ID, body.Data.Site})
}

// yaml is the least that a receiver needs, and one more line.
func (r *receiver) yaml(line string) string {
	return fmt.Sprintf("notify:\n  - name: duty\n    webhook: %s/hook\n    min_severity: Severe\n    %s\n", r.url, line)
}

func (r *receiver) received() []page {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.pages)
}

func (r *receiver) await(p page) {
	r.t.Helper()
	await(r.t, fmt.Sprintf("the page %+v", p), func() bool { return slices.Contains(r.received(), p) })
}
