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
	errNoToken  = errors.New("this site needs a token: send it as \"Authorization: Bearer TOKEN\"")
	errBadToken = errors.New("the token is unknown or has been revoked")
)

// Guard protects one HTTP port. Wrap the whole server in Protect, and each
// route that is not public in Require.
type Guard struct {
	Tokens *Tokens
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
		case !g.AnyHost && !g.Tokens.On() && !g.knowsHost(r.Host):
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

// Authenticate finds the caller from a Bearer token, a Basic password or the
// console's cookie. A long response calls it again to notice a revocation.
func (g *Guard) Authenticate(r *http.Request) (Caller, error) { return g.holderOf(presented(r)) }

func (g *Guard) holderOf(secret string) (Caller, error) {
	if !g.Tokens.On() {
		return Caller{Role: Admin}, nil
	}
	if secret == "" {
		return Caller{}, errNoToken
	}
	caller, ok := g.Tokens.Check(secret)
	if !ok {
		return Caller{}, errBadToken
	}
	return caller, nil
}

func presented(r *http.Request) string {
	if scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(secret)
	}
	if _, password, ok := r.BasicAuth(); ok {
		return password
	}
	if r.Header.Get("Cookie") != "" {
		if cookie, err := r.Cookie(cookieName(r)); err == nil {
			return cookie.Value
		}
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
			challenge(w, r)
			fail(w, http.StatusUnauthorized, err.Error())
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

func challenge(w http.ResponseWriter, r *http.Request) {
	// Feed readers wait to be asked for Basic. Asking a page's script would
	// make the browser put its own dialogue over the console's.
	if mode := r.Header.Get("Sec-Fetch-Mode"); mode == "" || mode == "navigate" {
		w.Header().Add("WWW-Authenticate", `Basic realm="alertnode"`)
	}
	w.Header().Add("WWW-Authenticate", `Bearer realm="alertnode"`)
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
