package api

import (
	"cmp"
	"net/http"
	"strings"

	"alertnet/internal/feed"
)

func (a *API) atom(w http.ResponseWriter, r *http.Request) error {
	file := a.Config()
	items, err := a.Site.Query.FeedItems(r.Context(), file.PublicSenders())
	if err == nil {
		feed.Render(a.Site.Host.ID, file.PublicFeed.Title, file.PublicFeed.URL, items).ServeHTTP(w, r)
	}
	return err
}

func (a *API) rss(w http.ResponseWriter, r *http.Request) error {
	file, asked := a.Config(), "http://"+r.Host
	if r.TLS != nil {
		asked = "https://" + r.Host
	}
	items, err := a.Site.Query.FeedItems(r.Context(), file.PublicSenders())
	if err == nil {
		feed.RenderRSS(a.Site.Host.ID, file.PublicFeed.Title, cmp.Or(file.PublicFeed.URL, asked), items).ServeHTTP(w, r)
	}
	return err
}

func (a *API) publicDocument(w http.ResponseWriter, r *http.Request) error {
	document, err := a.Site.Query.FeedDocument(r.Context(), strings.TrimSuffix(r.PathValue("file"), ".xml"), a.Config().PublicSenders())
	if err == nil {
		replyCAP(w, document)
	}
	return err
}
