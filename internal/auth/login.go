package auth

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	// maxLoginBytes bounds a login's body; a larger one gets 400.
	maxLoginBytes = 4 << 10
	// cookieLifetime is long so that a wall screen is not signed out mid-flood.
	cookieLifetime = 30 * 24 * time.Hour
)

// Login takes {"token": "..."}, sets the console's cookie and answers with the
// Caller. The cookie holds the token, so it outlives a restart and ends with a
// revocation. Route only POST here, behind Protect.
func (g *Guard) Login(w http.ResponseWriter, r *http.Request) {
	var body struct {
		Token string `json:"token"`
	}
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxLoginBytes)).Decode(&body); err != nil {
		fail(w, http.StatusBadRequest, `want a JSON body such as {"token": "..."}: `+err.Error())
		return
	}
	secret := strings.TrimSpace(body.Token)
	caller, err := g.holderOf(secret)
	if err != nil {
		fail(w, http.StatusUnauthorized, errBadToken.Error())
		return
	}
	if caller.Name != "" {
		setCookie(w, r, secret, int(cookieLifetime.Seconds()))
	}
	answer(w, http.StatusOK, caller)
}

// Logout removes the console's cookie. Route only POST here, behind Protect.
func (g *Guard) Logout(w http.ResponseWriter, r *http.Request) {
	setCookie(w, r, "", -1)
	w.WriteHeader(http.StatusNoContent)
}

func setCookie(w http.ResponseWriter, r *http.Request, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: cookieName(r), Value: value, Path: "/", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteStrictMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}

// cookieName has the port as the browser sees it, because browsers share
// cookies between the ports of a host and each site has its own tokens.
func cookieName(r *http.Request) string {
	return "alertnode_" + (&url.URL{Host: r.Host}).Port()
}
