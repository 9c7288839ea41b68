package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"path"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

// A phone is a client with cookies and no token.
type phone struct {
	t      *testing.T
	client *http.Client
}

func newPhone(t *testing.T) phone {
	jar, _ := cookiejar.New(nil)
	return phone{t, &http.Client{Jar: jar}}
}

func (p phone) ask(status int, method, address, body string, header ...string) string {
	p.t.Helper()
	request, err := http.NewRequestWithContext(p.t.Context(), method, address, strings.NewReader(body))
	require.NoError(p.t, err)
	request.Close = true
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	response, err := p.client.Do(request)
	require.NoError(p.t, err)
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	require.Equal(p.t, status, response.StatusCode, "%s", text)
	return string(text)
}

func (p phone) post(status int, address, body string) {
	p.t.Helper()
	p.ask(status, http.MethodPost, address, body, "Content-Type", "application/json")
}

func TestAPageIsTakenByItsLinkAndReleasedAtAnotherSite(t *testing.T) {
	slow(t)
	var links sync.Map
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var body struct {
			Type string
			Data struct {
				TakeURL string `json:"take_url"`
			}
		}
		if json.NewDecoder(r.Body).Decode(&body) == nil {
			links.Store(body.Type, body.Data.TakeURL)
		}
	}))
	t.Cleanup(hook.Close)
	linkIn := func(kind string) (link string) {
		await(t, kind, func() bool { found, ok := links.Load(kind); link, _ = found.(string); return ok })
		return link
	}
	n := meshOf(t, "north", "south")
	north, south := n[0], n[1]
	front := south.publicURL()
	south.configure(fmt.Sprintf("console: {url: %q}\nnotify: [{name: phone, person: ana, webhook: %q, events: [opened]}]", front, hook.URL))
	n.start().staffed()
	south.awaitWarning(`receiver "phone" gets no links`)
	chief, ana := north.token, north.hire("ana", "operator")
	assert.NotContains(t, complaints(south.status()), "links")

	id := north.sendToAll(named("weir"))
	link, form, object, p := linkIn(opened), "incident="+id, "incident/"+id, newPhone(t)
	assert.Contains(t, p.ask(http.StatusOK, http.MethodGet, link, "", "Sec-Fetch-Site", "cross-site"), "<button")
	p.ask(http.StatusForbidden, http.MethodPost, link, form, "Sec-Fetch-Site", "cross-site")
	p.ask(http.StatusNotFound, http.MethodPost, north.publicURL()+strings.TrimPrefix(link, front), form)
	n.awaitRecordOfPage(id)

	cut(north, south)
	south.awaitCutOff()
	assert.Contains(t, p.ask(http.StatusServiceUnavailable, http.MethodPost, link, form), "You have not taken it")
	kill(south)
	n.heal()
	south.start()
	n.awaitView()
	require.Empty(t, south.selections())
	for range 2 {
		assert.Contains(t, p.ask(http.StatusOK, http.MethodPost, link, form), "You have this incident")
	}
	n.requireOwner(object, "ana", south)

	n.use(ana.Token)
	north.decide(model.Released, "deselect", claim("", object))
	await(t, "the release to spread", func() bool { return len(south.selections()) == 0 })
	assert.Contains(t, p.ask(http.StatusConflict, http.MethodPost, link, form), "has been used")

	n.use(chief)
	north.take("", object)
	north.decide(model.Granted, "transfer", model.Claim{Objects: []string{object}, To: "ana"})
	assert.Contains(t, p.ask(http.StatusOK, http.MethodGet, linkIn("incident.handed"), ""), "You have this incident")

	told := south.log()
	for _, route := range []string{"/v1/journal", "/v1/snapshot", "/v1/status"} {
		told += p.ask(http.StatusOK, http.MethodGet, front+route, "", "Authorization", "Bearer "+chief)
	}
	assert.Contains(t, told, "from a link in a notification")
	assert.NotContains(t, told, path.Base(link))
}

func TestAChangeOfPasswordEndsTheOtherSessions(t *testing.T) {
	slow(t)
	n := meshOf(t, "north", "south").start().staffed()
	north, south := n[0].publicURL()+"/v1/", n[1].publicURL()+"/v1/"
	const first, second = "the first password", "the second password"
	signIn := func(password string) string { return fmt.Sprintf(`{"name": "ana", "password": %q}`, password) }
	change := func(from, to string) string { return fmt.Sprintf(`{"present": %q, "password": %q}`, from, to) }
	own, other := newPhone(t), newPhone(t)
	own.post(http.StatusOK, north+"login", fmt.Sprintf(`{"invitation": %q, "password": %q}`, n[0].hire("ana", "viewer", "--invite").Invitation, first))
	other.post(http.StatusOK, north+"login", signIn(first))
	other.post(http.StatusOK, south+"login", signIn(first))

	n[0].post(http.StatusConflict, "/v1/password", model.PasswordChange{Present: first, Password: second}, nil)
	own.post(http.StatusBadRequest, north+"password", change(first, "short"))
	own.post(http.StatusNoContent, north+"password", change(first, second))
	for _, site := range []string{north, south} {
		other.ask(http.StatusUnauthorized, http.MethodGet, site+"session", "")
	}
	other.post(http.StatusUnauthorized, south+"login", signIn(first))
	other.post(http.StatusOK, south+"login", signIn(second))
	own.post(http.StatusNoContent, north+"password", change(second, first))
	assert.Contains(t, own.ask(http.StatusOK, http.MethodGet, north+"journal", ""), "ana changed their password")

	for range 5 {
		own.post(http.StatusBadRequest, north+"password", change("a guess", second))
	}
	own.post(http.StatusTooManyRequests, north+"password", change(first, second))
}
