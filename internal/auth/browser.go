package auth

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"strings"
)

// fromBrowser reports whether a person's browser made the request. A browser
// repeats a Basic password for as long as it runs, and no page can make it stop,
// so it is neither asked for one nor believed when it sends one.
func fromBrowser(r *http.Request) bool {
	if strings.HasPrefix(r.URL.Path, "/feed") {
		// Some feed readers are built on browsers.
		return r.Header.Get("Sec-Fetch-Mode") == "navigate"
	}
	// Node's fetch sends Sec-Fetch-Mode too, but not this.
	if r.Header.Get("Sec-Fetch-Site") != "" || r.Header.Get("X-Requested-With") == "console" {
		return true
	}
	// Without TLS, a browser sends no Sec-Fetch headers beyond loopback.
	accept := r.Header.Get("Accept")
	return strings.HasPrefix(r.UserAgent(), "Mozilla/") && (strings.HasPrefix(accept, "text/html") || accept == "text/event-stream")
}

// challenge answers a request that has no valid credential.
func (g *Guard) challenge(w http.ResponseWriter, r *http.Request, cause error) {
	browser := fromBrowser(r)
	// Feed readers wait to be asked for Basic.
	if !browser && r.Header.Get("Sec-Fetch-Mode") == "" {
		w.Header().Add("WWW-Authenticate", `Basic realm="alertnode"`)
	}
	w.Header().Add("WWW-Authenticate", `Bearer realm="alertnode"`)
	if !browser || r.URL.Path != "/v1/report" || !strings.HasPrefix(r.Header.Get("Accept"), "text/html") {
		body := map[string]any{"error": cause.Error()}
		if browser && g.Staff != nil && g.Staff.On() {
			// The console then asks for a password first.
			body["staff"] = true
		}
		answer(w, http.StatusUnauthorized, body)
		return
	}
	// Someone has followed a link to a report. The console signs them in and sends them back.
	console := html.EscapeString("../?" + url.Values{"report": {r.URL.RawQuery}}.Encode())
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusUnauthorized)
	fmt.Fprintf(w, `<!doctype html><title>Sign in</title><meta http-equiv="refresh" content="0; url=%s"><a href="%[1]s">Sign in</a>`, console)
}
