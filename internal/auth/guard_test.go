package auth

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const local = "http://localhost:8001"

func server(g *Guard) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /login", g.Login)
	mux.HandleFunc("POST /logout", g.Logout)
	mux.Handle("/", g.Require(Operator, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		caller := CallerOf(r.Context())
		fmt.Fprintf(w, "{%s %s}", caller.Name, caller.Role)
	})))
	return g.Protect(mux)
}

// post calls the handler in memory. headers alternate between names and values.
func post(h http.Handler, url, body string, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodPost, url, strings.NewReader(body))
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w
}

func TestTokensAndRoles(t *testing.T) {
	f := newFile(t)
	viewer, operator, admin := add(t, f, "wall", Viewer), add(t, f, "day-desk", Operator), add(t, f, "chief", Admin)
	h := server(&Guard{Tokens: open(t, f)})
	for _, c := range []struct {
		authorization string
		status        int
		body          string
	}{
		{"", 401, `{"error":"this site needs a token`},
		{"Bearer nonsense", 401, `{"error":"the token is unknown`},
		{"Bearer " + viewer, 403, "needs the operator role"},
		{"Bearer " + operator, 200, "{day-desk operator}"},
		{"bearer  " + admin, 200, "{chief admin}"},
		{"Basic " + base64.StdEncoding.EncodeToString([]byte("chief:"+operator)), 200, "{day-desk operator}"},
	} {
		w := post(h, "http://north.example.org/", "", "Authorization", c.authorization)
		require.Equal(t, c.status, w.Code)
		require.Contains(t, w.Body.String(), c.body)
	}
	require.Contains(t, post(h, local+"/", "").Header().Get("WWW-Authenticate"), "Basic")
	require.Contains(t, post(h, local+"/", "", "Sec-Fetch-Mode", "cors").Header().Get("WWW-Authenticate"), "Bearer")
}

func TestConsoleCookie(t *testing.T) {
	f := newFile(t)
	secret := add(t, f, "day-desk", Operator)
	start := func() http.Handler {
		sessions, err := OpenSessions(string(f) + ".sessions")
		require.NoError(t, err)
		return server(&Guard{Tokens: open(t, f), Sessions: sessions})
	}
	h := start()
	for body, status := range map[string]int{`{"token":"wrong"}`: 401, `{}`: 401, `token=x`: 400} {
		w := post(h, local+"/login", body)
		require.Equal(t, status, w.Code)
		require.Empty(t, w.Result().Cookies())
	}

	w := post(h, "https://localhost:8001/login", `{"token":" `+secret+`"}`)
	require.JSONEq(t, `{"name":"day-desk","role":"operator"}`, w.Body.String())
	cookie := w.Result().Cookies()[0]
	require.True(t, cookie.HttpOnly && cookie.Secure && cookie.SameSite == http.SameSiteStrictMode)
	sent := cookie.Name + "=" + cookie.Value
	require.Equal(t, 200, post(h, local+"/", "", "Cookie", sent).Code)
	require.Equal(t, 401, post(h, "http://localhost:8002/", "", "Cookie", sent).Code)
	require.Equal(t, 403, post(h, local+"/", "", "Cookie", sent, "Sec-Fetch-Site", "same-site").Code)

	require.NotContains(t, sent, secret)
	require.Equal(t, 401, post(h, local+"/", "", "Cookie", cookie.Name+"="+secret).Code, "a token is no session")
	require.Equal(t, 401, post(h, local+"/", "", "Authorization", "Bearer "+cookie.Value).Code, "a session is no token")
	require.Equal(t, 200, post(start(), local+"/", "", "Cookie", sent).Code, "after a restart")

	removal := post(h, local+"/logout", "", "Cookie", sent).Result().Cookies()[0]
	require.Equal(t, cookie.Name, removal.Name)
	require.Negative(t, removal.MaxAge)
	require.Equal(t, 401, post(h, local+"/", "", "Cookie", sent).Code)
	require.Equal(t, 401, post(start(), local+"/", "", "Cookie", sent).Code, "after a restart")

	sent = cookie.Name + "=" + post(h, local+"/login", `{"token":"`+secret+`"}`).Result().Cookies()[0].Value
	require.NoError(t, f.Revoke("day-desk"))
	add(t, f, "day-desk", Operator)
	require.Equal(t, 401, post(start(), local+"/", "", "Cookie", sent).Code, "a session ends with its token")
}

func TestOneCallersSessionsDoNotEndAnothers(t *testing.T) {
	s, err := OpenSessions(string(newFile(t)) + ".sessions")
	require.NoError(t, err)
	other := s.begin(Hash{1})
	for range maxSessionsEach + 1 {
		s.begin(Hash{2})
	}
	require.Len(t, *s.open.Load(), maxSessionsEach+1)
	_, ok := s.find(other)
	require.True(t, ok)
}

func TestABrowserNeverUsesBasic(t *testing.T) {
	f := newFile(t)
	basic := "Basic " + base64.StdEncoding.EncodeToString([]byte(":"+add(t, f, "day-desk", Operator)))
	h := server(&Guard{Tokens: open(t, f)})
	for _, browser := range [][]string{
		{"Sec-Fetch-Site", "none", "Sec-Fetch-Mode", "navigate"},
		{"User-Agent", "Mozilla/5.0", "Accept", "text/html,*/*"},
		{"User-Agent", "Mozilla/5.0", "Accept", "text/event-stream"},
		{"X-Requested-With", "console"},
	} {
		w := post(h, local+"/v1/report", "", append(browser, "Authorization", basic)...)
		require.Equal(t, 401, w.Code, browser)
		require.Equal(t, []string{`Bearer realm="alertnode"`}, w.Header().Values("WWW-Authenticate"))
	}
	for _, program := range [][]string{{"Sec-Fetch-Mode", "cors"}, {"User-Agent", "Mozilla/5.0 PowerShell/7.4"}} {
		require.Equal(t, 200, post(h, local+"/v1/report", "", append(program, "Authorization", basic)...).Code, program)
	}
}

func TestOtherPagesCannotUseAnOpenSite(t *testing.T) {
	tokens := open(t, newFile(t))
	h := server(&Guard{Tokens: tokens, Hosts: []string{"Desk.example.org"}})
	require.Equal(t, "{ admin}", post(h, local+"/", "").Body.String())
	for host, status := range map[string]int{
		"127.0.0.1:8001": 200, "[::1]:8001": 200, "LOCALHOST": 200, "a.localhost:1": 200, "desk.example.org:8001": 200,
		"example.org:8001": 403, "localhost.example.org": 403, "127.0.0.1.example.org": 403,
	} {
		require.Equal(t, status, post(h, "http://"+host+"/", "").Code, host)
	}
	for header, status := range map[[2]string]int{
		{"Origin", local}: 200, {"Sec-Fetch-Site", "same-origin"}: 200,
		{"Origin", "http://example.org"}: 403, {"Origin", "http://localhost:8002"}: 403, {"Origin", "null"}: 403,
		{"Sec-Fetch-Site", "cross-site"}: 403,
	} {
		require.Equal(t, status, post(h, local+"/", "", header[:]...).Code, header)
	}
	require.Equal(t, 200, post(server(&Guard{Tokens: tokens, AnyHost: true}), "http://example.org/", "").Code)
}

func BenchmarkGuard(b *testing.B) {
	f := newFile(b)
	r := httptest.NewRequest(http.MethodPost, local, nil)
	r.Header.Set("Authorization", "Bearer "+add(b, f, "day-desk", Operator))
	g := &Guard{Tokens: open(b, f)}
	h := g.Protect(g.Require(Operator, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})))
	b.ReportAllocs()
	for b.Loop() {
		h.ServeHTTP(nil, r)
	}
}
