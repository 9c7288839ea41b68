package takelink

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"net/http"
	"strings"

	"alertnet/internal/model"
)

var (
	//go:embed page.html
	markup string
	//go:embed page.css
	styleFile string
	// A browser hashes the style with plain line feeds, whatever a checkout on Windows has made of them.
	style = strings.ReplaceAll(styleFile, "\r", "")

	layout = template.Must(template.New("page").Funcs(template.FuncMap{"style": func() template.CSS { return template.CSS(style) }}).Parse(markup))

	styleHash = sha256.Sum256([]byte(style))
	policy    = "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(styleHash[:]) +
		"'; img-src data:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
)

// A page is one answer. Only that to a link which is in force has a Person and an Incident.
type page struct {
	status        int
	Heading, Text string
	Person        string
	Incident      *model.Incident
	// Merged says that the link named the incident by a former ID.
	Merged bool
	// Button offers the incident, and Yours says that the person has it.
	Button, Yours bool
}

func (p page) write(w http.ResponseWriter) {
	header := w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Security-Policy", policy)
	header.Set("Cache-Control", "no-store")
	// Under no-referrer a browser posts with "Origin: null", which the guard refuses where there is no TLS.
	header.Set("Referrer-Policy", "same-origin")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("X-Robots-Tag", "noindex")
	w.WriteHeader(p.status)
	_ = layout.Execute(w, p) // The client has gone.
}
