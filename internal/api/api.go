// Package api is how clients reach a site: the HTTP routes, and raw CAP on the
// peer port. It checks and translates; the site decides.
package api

import (
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/sirupsen/logrus"

	"alertnet/internal/auth"
	"alertnet/internal/config"
	"alertnet/internal/console"
	"alertnet/internal/database"
	"alertnet/internal/feed"
	"alertnet/internal/gauges"
	"alertnet/internal/issuing"
	"alertnet/internal/notify"
	"alertnet/internal/sensor"
	"alertnet/internal/shelf"
	"alertnet/internal/signing"
	"alertnet/internal/site"
	"alertnet/internal/takelink"
)

// Parts are what the API serves.
type Parts struct {
	Site     *site.Site
	Sensors  *sensor.Manager
	Gauges   *gauges.Gauges
	Shelves  *shelf.Shelves
	Feeds    *feed.Manager
	Notifier *notify.Notifier
	Office   *issuing.Office
	Guard    *auth.Guard
	Links    *takelink.Links
	// Database is nil unless the site keeps a copy.
	Database *database.Service
	// Config returns the file in force, and Warnings what is wrong outside the site itself.
	Config   func() *config.File
	Warnings func() []string
	// Signer returns the key in force, or nil, which signs nothing.
	Signer func() *signing.Signer
	// Draining is closed when the node begins to stop, which ends event streams.
	Draining <-chan struct{}
	Log      logrus.FieldLogger
}

// An API is an http.Handler. It is safe for concurrent use.
type API struct {
	Parts
	handler http.Handler
	intake  *intake
	writes  writes
	streams atomic.Int32
	// The public feed has a lane of its own, since it may be open to anyone.
	queries, public *lane
	reporting       chan struct{}
	sheets          chan struct{}
}

const maxQueries, maxFeedQueries = 8, 2

// New returns the API of a site.
func New(parts Parts) *API {
	a := &API{Parts: parts, intake: newIntake(), queries: newLane(maxQueries), public: newLane(maxFeedQueries), reporting: make(chan struct{}, maxReports), sheets: make(chan struct{}, maxSheets)}
	mux, methods := http.NewServeMux(), map[string][]string{}
	for _, route := range a.routes() {
		mux.Handle(route.method+" "+route.path, a.guard(route))
		methods[route.path] = append(methods[route.path], route.method)
	}
	for path, allowed := range methods {
		mux.Handle(path, wrongMethod(allowed))
	}
	mux.Handle("/", console.Handler(func() string { return a.Config().Console.Tiles }))
	a.handler = a.Guard.Protect(mux)
	return a
}

func (a *API) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.Method == http.MethodGet {
		w = &vetted{ResponseWriter: w, doubt: a.Site.Host.Checkpoint.Readable}
	}
	a.handler.ServeHTTP(w, r)
}

func (a *API) guard(route route) http.Handler {
	open := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := a.serve(route, w, r); err != nil {
			a.refuse(w, r, err)
		}
	})
	if route.keyed() {
		open = a.once(route, open)
	}
	if route.role == anyone {
		return open
	}
	guarded := a.Guard.Require(route.role, open)
	if !route.feed {
		return guarded
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if a.Config().PublicFeed.Open {
			open(w, r)
		} else {
			guarded.ServeHTTP(w, r)
		}
	})
}

func (a *API) serve(route route, w http.ResponseWriter, r *http.Request) error {
	r, err := checkQuery(route, w, r)
	if err != nil {
		return err
	}
	if route.feed {
		return a.public.serve(route.serve, w, r)
	}
	// A request with a body is held once that has been read.
	if route.role != anyone && r.ContentLength == 0 {
		if err := hold(r); err != nil {
			return err
		}
	}
	if route.costly {
		return a.queries.serve(route.serve, w, r)
	}
	return route.serve(w, r)
}

func wrongMethod(allowed []string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Allow", strings.Join(allowed, ", "))
		Fail(w, http.StatusMethodNotAllowed, r.Method+" is not allowed here: use "+strings.Join(allowed, " or "))
	}
}
