package takelink

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/auth"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/staff"
	"alertnet/internal/testing/sitetest"
	"alertnet/strongops"
)

// A rig is a site with the operator Ana and one flood.
type rig struct {
	*sitetest.Site
	t              *testing.T
	links          *Links
	keyFile, flood string
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{Site: sitetest.Start(t), t: t, keyFile: filepath.Join(t.TempDir(), "link-key")}
	r.links = New(r.Site.Site, r.keyFile)
	r.grant(staff.Grant{Name: "Ana", Role: auth.Operator})
	r.flood = r.Send(sitetest.Flood("weir &lt;b&gt;", "Severe", 50, 5))
	return r
}

func (r *rig) grant(g staff.Grant) {
	g.Author = func() (string, error) { return "chief", nil }
	_, err := r.Staff.Grant(r.t.Context(), g)
	require.NoError(r.t, err)
}

func (r *rig) claim(verb strongops.Verb, by, to string) {
	outcome, err := r.Desk.Claim(r.t.Context(), verb, model.Claim{Objects: []string{"incident/" + r.flood}, By: by, To: to}, sitetest.Patience)
	require.NoError(r.t, err)
	require.NotEqual(r.t, model.Refused, outcome.Result)
}

func (r *rig) brief() model.Incident {
	in, err := r.Query.Brief(r.t.Context(), r.flood)
	require.NoError(r.t, err)
	return in
}

func (r *rig) link() string {
	r.brief() // The board has then caught up, as it has when a notification is made.
	return r.links.Path("ana", r.flood)
}

func (r *rig) request(method, link, form string) *httptest.ResponseRecorder {
	request, w := httptest.NewRequest(method, "/", strings.NewReader(form)), httptest.NewRecorder()
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.SetPathValue("link", strings.TrimPrefix(link, "take/"))
	r.links.ServeHTTP(w, request)
	return w
}

func (r *rig) tap(link string, status int, text string) {
	r.t.Helper()
	w := r.request(http.MethodPost, link, "incident="+r.flood)
	assert.Equal(r.t, status, w.Code)
	assert.Contains(r.t, w.Body.String(), text)
}

func TestOnlyTheButtonTakes(t *testing.T) {
	r := newRig(t)
	link, order := r.link(), r.Query.LastOrder()
	for _, method := range []string{http.MethodHead, http.MethodPost} {
		r.request(method, link, "")
	}
	w := r.request(http.MethodGet, link, "incident="+r.flood)
	assert.Contains(t, w.Body.String(), "Flood at weir &lt;b&gt;")
	assert.Equal(t, 1, strings.Count(w.Body.String(), "<button"))
	assert.Equal(t, []string{"no-store", "same-origin"}, []string{w.Header().Get("Cache-Control"), w.Header().Get("Referrer-Policy")})
	assert.Contains(t, w.Header().Get("Content-Security-Policy"), "frame-ancestors 'none'")
	require.Nil(t, r.brief().Owner)
	require.Equal(t, order, r.Query.LastOrder(), "nothing was written")

	var taps sync.WaitGroup
	for range 3 {
		taps.Go(func() { r.tap(link, http.StatusOK, "You have this incident") })
	}
	taps.Wait()
	owner := r.brief().Owner
	assert.Equal(t, "Ana", owner.By)
	r.tap(strings.ToLower(link), http.StatusOK, "You have this incident")
	assert.Equal(t, owner, r.brief().Owner)
}

func TestALinkIsSpentOnceItsAddresseeHasLetGo(t *testing.T) {
	r := newRig(t)
	before := r.link()
	r.tap(before, http.StatusOK, "You have")
	during := r.link()
	r.claim(strongops.Deselect, "Ana", "")
	after := r.link()
	r.Restart()
	r.links = New(r.Site.Site, r.keyFile)
	r.tap(before, http.StatusConflict, "has been used")
	r.tap(during, http.StatusConflict, "has been used")
	require.Nil(t, r.brief().Owner)

	r.tap(after, http.StatusOK, "You have")
	during = r.link()
	r.claim(strongops.Transfer, "Ana", "ben")
	r.claim(strongops.Deselect, "ben", "")
	r.tap(during, http.StatusConflict, "has been used")
}

func TestALinkNeverTakesOver(t *testing.T) {
	r := newRig(t)
	link := r.link()
	r.claim(strongops.Select, "ben", "")
	r.tap(link, http.StatusConflict, "ben has this incident")
	r.claim(strongops.Deselect, "ben", "")
	r.tap(link, http.StatusOK, "You have")
}

func TestALinkFollowsAMergeButNotAClose(t *testing.T) {
	r := newRig(t)
	other := r.Send(sitetest.Flood("mill", "Severe", 20, 5))
	_, err := r.Desk.Decide(t.Context(), incident.Merge, r.flood, model.Decision{By: "ben", With: []string{other}})
	require.NoError(t, err)
	present := r.brief().ID
	if present == r.flood {
		r.flood = other
	}
	link := r.link()
	r.tap(link, http.StatusConflict, "has been merged into this one")
	require.Nil(t, r.brief().Owner, "the page showed another incident")

	r.flood = present
	_, err = r.Desk.Decide(t.Context(), incident.Close, present, model.Decision{By: "ben"})
	require.NoError(t, err)
	r.tap(link, http.StatusConflict, "has been closed")
	_, err = r.Desk.Decide(t.Context(), incident.Reopen, present, model.Decision{By: "ben"})
	require.NoError(t, err)
	r.tap(link, http.StatusOK, "You have")
}

func TestALinkThatIsAlteredForeignOrOldShowsNothing(t *testing.T) {
	r := newRig(t)
	link := r.link()
	data, err := encoding.DecodeString(strings.TrimPrefix(link, "take/"))
	require.NoError(t, err)
	bad := []string{"?", New(r.Site.Site, r.keyFile+"2").Path("ana", r.flood)}
	for i := range data {
		data[i] ^= 1
		bad = append(bad, encoding.EncodeToString(data), encoding.EncodeToString(data[:i]))
		data[i] ^= 1
	}
	for _, text := range bad {
		r.tap(text, http.StatusNotFound, "does not work")
	}
	r.links.now = func() time.Time { return time.Now().Add(lifetime) }
	r.tap(link, http.StatusGone, "has expired")
	assert.NotContains(t, r.request(http.MethodGet, link, "").Body.String(), "weir")
	r.links.now = func() time.Time { return time.Now().Add(lifetime - 10*time.Minute) }
	r.tap(link, http.StatusOK, "You have")
}

func TestLinksEndWithTheirAddresseesCredential(t *testing.T) {
	r := newRig(t)
	first := r.link()
	assert.Empty(t, r.links.Warning("phone", "ana"))
	refused := func(cause string) {
		t.Helper()
		r.tap(first, http.StatusNotFound, "does not work")
		assert.Empty(t, r.link())
		assert.Contains(t, r.links.Warning("phone", "ana"), cause)
	}
	r.grant(staff.Grant{Name: "ana", Reset: true, Role: auth.Viewer})
	refused("Ana is a viewer")
	r.grant(staff.Grant{Name: "ana", Reset: true, Role: auth.Operator, Invite: true})
	refused("has not accepted")
	_, err := r.Staff.Remove(t.Context(), "ana", "chief")
	require.NoError(t, err)
	refused("nobody on the staff")
	r.grant(staff.Grant{Name: "Ana", Role: auth.Operator})
	r.tap(first, http.StatusNotFound, "does not work")
	r.tap(r.link(), http.StatusOK, "You have")
}

func TestLinksWorkWithAKeyThatCannotBeSaved(t *testing.T) {
	r := newRig(t)
	r.links = New(r.Site.Site, filepath.Join(r.keyFile, "absent", "key"))
	assert.Contains(t, r.links.Warning("phone", "ana"), "next restart")
	r.tap(r.link(), http.StatusOK, "You have")
}

func TestADamagedKeyIsReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	require.NoError(t, os.WriteFile(path, nil, 0o600))
	key, err := loadKey(path)
	require.NoError(t, err)
	require.Len(t, key, keyBytes)
	again, _ := loadKey(path)
	assert.Equal(t, key, again)
}

func TestTapsAreLimitedByPerson(t *testing.T) {
	var limit taps
	now := time.Now()
	for range maxTaps {
		require.True(t, limit.allow("ana", now))
	}
	assert.False(t, limit.allow("ana", now))
	assert.True(t, limit.allow("ben", now))
	assert.True(t, limit.allow("ana", now.Add(time.Minute)))
}
