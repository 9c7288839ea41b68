package auth

import (
	"encoding/json"
	"errors"
	"net"
	"net/http"
	"net/url"
	"strings"

	"alertnet/internal/refusal"
)

// maxLoginBytes bounds a login's body; a larger one gets 400.
const maxLoginBytes = 4 << 10

// A login has a token, a name and a password, or an invitation and a new password.
type login struct{ Token, Name, Password, Invitation string }

// Login begins a session, sets the console's cookie and answers with the Caller.
// Route only POST here, behind Protect.
func (g *Guard) Login(w http.ResponseWriter, r *http.Request) {
	var body login
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxLoginBytes)).Decode(&body); err != nil {
		fail(w, http.StatusBadRequest, `want a JSON body such as {"token": "..."}: `+err.Error())
		return
	}
	if !g.On() {
		answer(w, http.StatusOK, Caller{Role: Admin})
		return
	}
	var caller Caller
	credential, err := g.credentialOf(r, body)
	if err == nil {
		caller, err = g.holderOf(credential)
	}
	switch {
	case errors.Is(err, refusal.ErrInvalid):
		fail(w, http.StatusBadRequest, err.Error())
	case errors.Is(err, refusal.ErrBusy):
		w.Header().Set("Retry-After", "60")
		fail(w, http.StatusTooManyRequests, err.Error())
	case errors.Is(err, refusal.ErrUnavailable), errors.Is(err, refusal.ErrFull):
		fail(w, http.StatusServiceUnavailable, err.Error())
	case err != nil:
		fail(w, http.StatusUnauthorized, err.Error())
	default:
		_ = g.endSession(r) // Its cookie is replaced in any case.
		setCookie(w, r, g.Sessions.begin(credential), int(sessionLifetime.Seconds()))
		answer(w, http.StatusOK, caller)
	}
}

func (g *Guard) credentialOf(r *http.Request, body login) (Hash, error) {
	switch {
	case g.Staff == nil || body.Token != "" || body.Name+body.Invitation == "":
		return HashOf(strings.TrimSpace(body.Token)), nil
	case body.Invitation != "":
		return g.Staff.Accept(r.Context(), strings.TrimSpace(body.Invitation), body.Password)
	}
	address, _, _ := net.SplitHostPort(r.RemoteAddr)
	return g.Staff.SignIn(r.Context(), strings.TrimSpace(body.Name), body.Password, address)
}

// Logout ends the session and removes its cookie. Route only POST here, behind Protect.
func (g *Guard) Logout(w http.ResponseWriter, r *http.Request) {
	setCookie(w, r, "", -1)
	if err := g.endSession(r); err != nil {
		fail(w, http.StatusInternalServerError, "the session has ended, but a restart could bring it back: "+err.Error())
		return
	}
	w.WriteHeader(http.StatusNoContent)
}

func (g *Guard) endSession(r *http.Request) error {
	if cookie, err := r.Cookie(cookieName(r)); err == nil {
		return g.Sessions.end(cookie.Value)
	}
	return nil
}

func setCookie(w http.ResponseWriter, r *http.Request, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: cookieName(r), Value: value, Path: "/", MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteStrictMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}

// cookieName has the port as the browser sees it, because browsers share
// cookies between the ports of a host and each site has its own sessions.
func cookieName(r *http.Request) string {
	return "alertnode_" + (&url.URL{Host: r.Host}).Port()
}
