package feed

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"alertnet/internal/web"
)

const maxRedirects = 5

var errNotModified = errors.New("not modified")

// A fetcher downloads one feed and its links, from the hosts that it allows and no others.
type fetcher struct {
	home      *url.URL
	hosts     []string
	token     string
	userAgent string
	// authorities is the CA file's content, by which a reload sees that it changed.
	authorities []byte
	transport   *http.Transport
	client      *http.Client
	pauses      *pauses
	firstPause  time.Duration
}

// validators make a request conditional.
type validators struct{ etag, lastModified string }

type page struct {
	body []byte
	// url is where redirects led, and so the base of relative links.
	url *url.URL
	validators
	status int
	header http.Header
}

func newFetcher(c Config, paused *pauses) (*fetcher, error) {
	f := &fetcher{hosts: c.Hosts, userAgent: "alertnode", pauses: paused, firstPause: min(firstPause, c.Every.Or(defaultEvery))}
	if c.Contact != "" {
		f.userAgent += " (" + c.Contact + ")"
	}
	var err error
	if f.home, err = web.ParseURL(c.URL); err != nil {
		return nil, err
	}
	if f.token, err = web.Credential(c.Token); err != nil {
		return nil, fmt.Errorf("token: %w", err)
	}
	if f.transport, err = web.Transport(c.CAFile); err != nil {
		return nil, fmt.Errorf("ca_file: %w", err)
	}
	f.authorities, _ = os.ReadFile(c.CAFile) // Transport has reported any failure.
	f.transport.MaxIdleConnsPerHost = downloaders
	f.client = &http.Client{Transport: f, Timeout: c.Timeout.Or(defaultTimeout), CheckRedirect: func(_ *http.Request, via []*http.Request) error {
		if len(via) > maxRedirects {
			return fmt.Errorf("more than %d redirects", maxRedirects)
		}
		return nil
	}}
	return f, nil
}

// RoundTrip sees every request, redirects included, so the rules live here.
func (f *fetcher) RoundTrip(request *http.Request) (*http.Response, error) {
	if !f.allows(request.URL) {
		return nil, fmt.Errorf("not following a link to %q: if it is to be trusted, list it under hosts", request.URL.Scheme+"://"+request.URL.Host)
	}
	request = request.Clone(request.Context())
	request.Header.Set("User-Agent", f.userAgent)
	request.Header.Del("Referer")
	if f.token != "" && request.URL.Scheme == f.home.Scheme && strings.EqualFold(hostPort(request.URL), hostPort(f.home)) {
		request.Header.Set("Authorization", "Bearer "+f.token)
	}
	return f.transport.RoundTrip(request)
}

func (f *fetcher) allows(u *url.URL) bool {
	if u.Scheme != "http" && u.Scheme != "https" {
		return false
	}
	// Agencies mix http and https, so the two default ports count as one.
	own := strings.EqualFold(hostPort(u), hostPort(f.home)) ||
		strings.EqualFold(u.Hostname(), f.home.Hostname()) && u.Port() == "" && f.home.Port() == ""
	return own || slices.ContainsFunc(f.hosts, func(host string) bool {
		return strings.EqualFold(host, hostPort(u)) || strings.EqualFold(strings.Trim(host, "[]"), u.Hostname())
	})
}

func hostPort(u *url.URL) string {
	return net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme]))
}

func (f *fetcher) get(ctx context.Context, address, accept string, limit int64, known validators) (page, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return page{}, web.WithoutURL(err)
	}
	for name, value := range map[string]string{"Accept": accept, "If-None-Match": known.etag, "If-Modified-Since": known.lastModified} {
		if value != "" {
			request.Header.Set(name, value)
		}
	}
	host := strings.ToLower(hostPort(request.URL))
	if err := f.pauses.wait(ctx, host); err != nil {
		return page{}, err
	}
	response, err := f.client.Do(request)
	if err != nil {
		return page{}, web.WithoutURL(err)
	}
	defer response.Body.Close()
	f.pauses.note(host, response, f.firstPause)
	switch {
	case response.StatusCode == http.StatusNotModified && known != validators{}:
		return page{validators: known, header: response.Header}, errNotModified
	case response.StatusCode/100 != 2:
		return page{}, web.Refusal(response)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, limit+1))
	if err != nil {
		return page{}, fmt.Errorf("read the answer: %w", web.WithoutURL(err))
	}
	if int64(len(body)) > limit {
		return page{}, fmt.Errorf("the answer is larger than %d MiB", limit>>20)
	}
	return page{body, response.Request.URL, validators{response.Header.Get("ETag"), response.Header.Get("Last-Modified")}, response.StatusCode, response.Header}, nil
}
