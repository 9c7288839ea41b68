// Package client speaks to one site's HTTP API.
//
// Every error is one line for a person, and says what to do where that is
// known. No call waits for ever on a silent site. A Client is safe for
// concurrent use.
package client

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"alertnet/internal/textfile"
	"alertnet/internal/version"
)

const (
	// DefaultAddress is where a site that was given no ports serves its API.
	DefaultAddress = "127.0.0.1:" + defaultPort
	defaultPort    = "8001"

	connectTimeout = 10 * time.Second
	// silence is how long a site may send nothing, beyond any wait that was asked of it.
	silence = 30 * time.Second
)

// Options say how to reach a site.
type Options struct {
	// Address is a URL, HOST:PORT, a host or a port. With no scheme it means
	// HTTPS if there is a CAFile, or if a Token would leave this machine.
	Address string
	Token   string
	// CAFile holds the authorities to trust in place of the system's.
	CAFile string
}

// A Client calls one site.
type Client struct {
	// Patience is how much longer than usual the site may be silent. Set it before any call.
	Patience time.Duration

	base  string
	token string
	http  *http.Client
}

// New connects to nothing yet.
func New(o Options) (*Client, error) {
	base, err := baseURL(o)
	if err != nil {
		return nil, err
	}
	transport := &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		DialContext:         (&net.Dialer{Timeout: connectTimeout}).DialContext,
		TLSHandshakeTimeout: connectTimeout,
	}
	if o.CAFile != "" {
		text, err := textfile.Read(o.CAFile)
		if err != nil {
			return nil, fmt.Errorf("read the authority: %w", err)
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("%s holds no PEM certificate: give the ca.pem that `alertnode tls init` made", o.CAFile)
		}
	}
	// A redirect would turn a POST into a GET, which succeeds and does nothing.
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{base: base, token: o.Token, http: &http.Client{Transport: transport, CheckRedirect: stay}}, nil
}

func baseURL(o Options) (string, error) {
	address := cmp.Or(strings.TrimSpace(o.Address), DefaultAddress)
	if _, err := strconv.ParseUint(strings.TrimPrefix(address, ":"), 10, 16); err == nil {
		address = "127.0.0.1:" + strings.TrimPrefix(address, ":")
	}
	if !strings.Contains(address, "://") {
		address = "//" + address
	}
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || u.User != nil || u.Scheme != "" && u.Scheme != "http" && u.Scheme != "https" {
		return "", ErrAddress
	}
	if u.Scheme == "" {
		u.Scheme = "http"
		if local := u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback(); o.CAFile != "" || o.Token != "" && !local {
			u.Scheme = "https"
		}
		u.Host = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), defaultPort))
	}
	return u.Scheme + "://" + u.Host + strings.TrimRight(u.EscapedPath(), "/"), nil
}

// URL returns the site's address with its scheme.
func (c *Client) URL() string { return c.base }

// Close drops the idle connections.
func (c *Client) Close() { c.http.CloseIdleConnections() }

// Path joins a route and the names within it, which may hold any character.
func Path(route string, names ...string) string {
	for _, name := range names {
		// Servers fold "." and ".." away.
		route += "/" + strings.ReplaceAll(url.PathEscape(name), ".", "%2E")
	}
	return route
}

// A request is one call. Its query may hold a timeout for the site, and wait says the same of its body.
type request struct {
	method, path string
	query        url.Values
	contentType  string
	body         []byte
	wait         time.Duration
}

// Get decodes an answer into out. Any status but 200 or 201 is an *Error.
func (c *Client) Get(ctx context.Context, path string, query url.Values, out any) error {
	return c.call(ctx, request{method: http.MethodGet, path: path, query: query}, out)
}

// Post sends in as JSON. out may be nil.
func (c *Client) Post(ctx context.Context, path string, in, out any) error {
	return c.post(ctx, path, in, 0, out)
}

// PostWithin is Post to a route that takes a timeout, and may be silent for that long.
func (c *Client) PostWithin(ctx context.Context, path string, timeout time.Duration, in, out any) error {
	return c.post(ctx, path+"?timeout="+url.QueryEscape(timeout.String()), in, timeout, out)
}

// Put replaces what path names by in, as JSON.
func (c *Client) Put(ctx context.Context, path string, in, out any) error {
	body, err := json.Marshal(in)
	if err != nil {
		return err
	}
	return c.call(ctx, request{method: http.MethodPut, path: path, contentType: "application/json", body: body}, out)
}

// Delete removes what path names.
func (c *Client) Delete(ctx context.Context, path string, out any) error {
	return c.call(ctx, request{method: http.MethodDelete, path: path}, out)
}

// Open returns an answer of any length, for the caller to read and close.
func (c *Client) Open(ctx context.Context, path string, query url.Values) (io.ReadCloser, error) {
	return c.open(ctx, request{method: http.MethodGet, path: path, query: query})
}

func (c *Client) post(ctx context.Context, path string, in any, wait time.Duration, out any) error {
	body, err := json.Marshal(in)
	if err != nil {
		return err
	}
	return c.call(ctx, request{method: http.MethodPost, path: path, contentType: "application/json", body: body, wait: wait}, out)
}

func (c *Client) call(ctx context.Context, r request, out any) error {
	body, err := c.open(ctx, r)
	if err != nil {
		return err
	}
	defer body.Close()
	data, err := io.ReadAll(body)
	if err != nil || out == nil {
		return err
	}
	if err := json.Unmarshal(data, out); err != nil {
		return fmt.Errorf("%s does not answer as an alertnode does: %w", c.base, err)
	}
	return nil
}

func (c *Client) open(ctx context.Context, r request) (io.ReadCloser, error) {
	target := c.base + r.path
	if len(r.query) > 0 {
		target += "?" + r.query.Encode()
	}
	if wait, err := time.ParseDuration(r.query.Get("timeout")); err == nil {
		r.wait = wait
	}
	body := watch(ctx, c, silence+c.Patience+max(r.wait, 0)+time.Duration(len(r.body))*uploadTimePerByte)
	req, err := http.NewRequestWithContext(body.ctx, r.method, target, bytes.NewReader(r.body))
	if err != nil {
		body.Close()
		return nil, err
	}
	req.Header.Set("User-Agent", "alertnode/"+version.String())
	req.Header.Set("Prefer", "handling=strict")
	if r.contentType != "" {
		req.Header.Set("Content-Type", r.contentType)
	}
	if c.token != "" {
		req.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := c.http.Do(req)
	if err != nil {
		defer body.Close()
		return nil, body.explain(err)
	}
	body.source = response.Body
	if response.StatusCode >= 300 || response.StatusCode == http.StatusAccepted {
		defer body.Close()
		return nil, c.refusal(response, body)
	}
	return body, nil
}
