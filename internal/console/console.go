// Package console serves the operator's web console from the binary.
//
// The page in web/ is plain ES modules with no build step. It holds no data of
// its own and reads everything from the API, so it is served to anyone.
package console

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"embed"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"strings"
	"sync"
	"time"

	"alertnet/internal/model"
)

//go:embed web
var files embed.FS

// mediaTypes is spelled out because the system's table can be wrong, and a
// browser refuses a module of the wrong type.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".txt":  "text/plain; charset=utf-8",
	".json": "application/json",
	".svg":  "image/svg+xml",
}

// Handler serves the page at / and its assets. tiles gives the present address
// of the site's tile server, or "".
func Handler(tiles func() string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", policy(tiles()))
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		file := find(r.URL.Path)
		switch {
		case file == nil:
			refuse(w, http.StatusNotFound, fmt.Sprintf("nothing is served at %.200q", r.URL.Path))
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			header.Set("Allow", "GET, HEAD")
			refuse(w, http.StatusMethodNotAllowed, "the console only answers GET; the API is under /v1/")
		default:
			file.serve(w, r)
		}
	})
}

func refuse(w http.ResponseWriter, status int, cause string) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(model.Error{Error: cause}) // the caller has gone
}

// plainHost keeps a configured address from adding directives to the policy.
var plainHost = regexp.MustCompile(`^[\w.:\[\]-]+$`)

func policy(tiles string) string {
	images := "'self' data:" // Leaflet cancels a tile by giving it an empty data: image
	if u, err := url.Parse(tiles); err == nil && (u.Scheme == "http" || u.Scheme == "https") && plainHost.MatchString(u.Host) {
		images += " " + u.Scheme + "://" + u.Host
	}
	return "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src " + images +
		"; base-uri 'none'; form-action 'none'; frame-ancestors 'none'" +
		"; require-trusted-types-for 'script'; trusted-types default"
}

type asset struct {
	mediaType, digest string
	plain, gzipped    []byte
}

// assets holds each embedded file that has been asked for, by name.
var assets sync.Map

func find(urlPath string) *asset {
	if urlPath == "/" {
		urlPath = "/index.html"
	}
	name := "web" + urlPath
	if known, ok := assets.Load(name); ok {
		return known.(*asset)
	}
	data, err := files.ReadFile(name)
	if err != nil {
		return nil
	}
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = packer.Write(data) // a buffer takes everything
	_ = packer.Close()
	sum := sha256.Sum256(data)
	file := &asset{mediaTypes[path.Ext(name)], fmt.Sprintf("%x", sum[:12]), data, packed.Bytes()}
	assets.Store(name, file)
	return file
}

func (a *asset) serve(w http.ResponseWriter, r *http.Request) {
	header, body, tag := w.Header(), a.plain, a.digest
	if acceptsGzip(r) {
		body, tag = a.gzipped, tag+"-gzip"
		header.Set("Content-Encoding", "gzip")
	}
	header.Set("Content-Type", a.mediaType)
	header.Set("ETag", `"`+tag+`"`)
	header.Set("Cache-Control", "no-cache") // an upgrade must not leave old modules beside new ones
	header.Add("Vary", "Accept-Encoding")
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(body))
}

func acceptsGzip(r *http.Request) bool {
	for coding := range strings.SplitSeq(r.Header.Get("Accept-Encoding"), ",") {
		if strings.TrimSpace(coding) == "gzip" {
			return true
		}
	}
	return false
}
