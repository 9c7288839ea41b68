package auth

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

var (
	errNoToken   = errors.New("this site needs a token: send it as \"Authorization: Bearer TOKEN\"")
	errBadToken  = errors.New("the token is unknown, has expired or has been revoked")
	errSignedOut = errors.New("the session has ended: sign in again")
)

// Guard protects one HTTP port. Wrap the whole server in Protect, and each
// route that is not public in Require.
type Guard struct {
	Tokens   *Tokens
	Sessions *Sessions
	// Staff may be nil.
	Staff Staff
	// AnyHost turns off the Host check, for a port that listens beyond loopback.
	AnyHost bool
	// Hosts are further names under which a port without credentials may be reached.
	Hosts []string
}

// Protect keeps other web sites out: it refuses their writes, and, while there
// are no credentials, any name that could have been pointed at this machine.
func (g *Guard) Protect(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case origins.Check(r) != nil:
			fail(w, http.StatusForbidden, "a page from another origin may not change anything here")
		case strings.HasPrefix(r.URL.Path, "/v1/") && embeddedElsewhere(r):
			fail(w, http.StatusForbidden, "a page from another origin may not use this API")
		case !g.AnyHost && !g.On() && !g.knowsHost(r.Host):
			fail(w, http.StatusForbidden, fmt.Sprintf("host %q is refused while the site has no tokens: use localhost or an IP address", r.Host))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// embeddedElsewhere picks out another origin's images and the like. It could not
// read the answers, but some reads are costly. A link that a person follows is fine.
func embeddedElsewhere(r *http.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	return (site == "cross-site" || site == "same-site") && r.Header.Get("Sec-Fetch-Dest") != "document"
}

func (g *Guard) knowsHost(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	if _, err := netip.ParseAddr(host); err == nil || host == "" {
		return true // DNS rebinding needs a name
	}
	host = strings.TrimSuffix(strings.ToLower(host), ".")
	return host == "localhost" || strings.HasSuffix(host, ".localhost") ||
		slices.ContainsFunc(g.Hosts, func(known string) bool { return strings.EqualFold(known, host) })
}

// On reports whether requests need a credential.
func (g *Guard) On() bool { return g.Tokens.On() || g.Staff != nil && g.Staff.On() }

// Authenticate finds the caller from a Bearer token, a program's Basic password or
// the console's session. A long response calls it again to notice a revocation.
func (g *Guard) Authenticate(r *http.Request) (Caller, error) {
	if !g.On() {
		return Caller{Role: Admin}, nil
	}
	if token := tokenOf(r); token != "" {
		return g.holderOf(HashOf(token))
	}
	cookie, err := r.Cookie(cookieName(r))
	if err != nil {
		return Caller{}, errNoToken
	}
	found, ok := g.Sessions.find(cookie.Value)
	if !ok {
		return Caller{}, errSignedOut
	}
	caller, err := g.holderOf(found.Credential)
	if err != nil && found.Next != (Hash{}) {
		return g.holderOf(found.Next)
	}
	return caller, err
}

func (g *Guard) holderOf(credential Hash) (Caller, error) {
	caller, ok := g.Tokens.holder(credential)
	if !ok && g.Staff != nil {
		caller, ok = g.Staff.Holder(credential)
	}
	if !ok {
		return Caller{}, errBadToken
	}
	return caller, nil
}

func tokenOf(r *http.Request) string {
	if scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(secret)
	}
	if _, password, ok := r.BasicAuth(); ok && !fromBrowser(r) {
		return password
	}
	return ""
}

type callerKey struct{}

// Require answers 401 without a valid token and 403 below role. Otherwise it
// calls next with the caller in the request's context.
func (g *Guard) Require(role Role, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		caller, err := g.Authenticate(r)
		switch {
		case err != nil:
			g.challenge(w, r, err)
		case caller.Role < role:
			fail(w, http.StatusForbidden, fmt.Sprintf("this needs the %s role, and %q has the %s role", role, caller.Name, caller.Role))
		default:
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), callerKey{}, caller)))
		}
	})
}

// CallerOf returns the caller that Require admitted, or the zero Caller.
func CallerOf(ctx context.Context) Caller {
	caller, _ := ctx.Value(callerKey{}).(Caller)
	return caller
}

func fail(w http.ResponseWriter, status int, cause string) {
	answer(w, status, map[string]string{"error": cause})
}

func answer(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}
