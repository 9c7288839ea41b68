package client

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"alertnet/internal/model"
)

// maxRefusalBytes bounds a refusal, which may list a receipt for each alert of a feed.
const maxRefusalBytes = 64 << 20

var (
	// ErrAddress says that Options.Address cannot be read.
	ErrAddress = errors.New("want the site's HTTP address, such as 127.0.0.1:8001 or https://north.example.org:8001")
	// ErrUnreachable matches an error that may pass: the site is down, silent or out of reach.
	ErrUnreachable = errors.New("cannot reach the site")
)

// An Error is an answer that is not a plain success. That includes 202, pending.
type Error struct {
	Status  int
	Message string
	// Body is the site's JSON, or nil.
	Body       []byte
	retryAfter time.Duration
}

func (e *Error) Error() string { return e.Message }

// StatusOf returns the HTTP status behind err, or 0.
func StatusOf(err error) int {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Status
	}
	return 0
}

func (c *Client) refusal(response *http.Response, body io.Reader) error {
	data, err := io.ReadAll(io.LimitReader(body, maxRefusalBytes))
	if err != nil && len(data) == 0 {
		return err
	}
	e := &Error{Status: response.StatusCode}
	if seconds, err := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16); err == nil {
		e.retryAfter = time.Duration(seconds) * time.Second
	}
	var answer model.Error
	if json.Unmarshal(data, &answer) == nil {
		e.Body, e.Message = data, answer.Error
	}
	switch {
	case bytes.Contains(data, []byte("HTTP request to an HTTPS server")) && e.Body == nil:
		e.Message = fmt.Sprintf("the site at %s speaks HTTPS: give --ca FILE, or write https:// in --node", c.base)
	case e.Status == http.StatusUnauthorized && c.token == "":
		e.Message = fmt.Sprintf("the site at %s needs a token: set ALERTNODE_TOKEN, or give --token-file FILE", c.base)
	case e.Status == http.StatusUnauthorized:
		e.Message = fmt.Sprintf("the site at %s does not know this token: it has ended, or `alertnode token add` made it for another site", c.base)
	case e.Message != "":
	case e.Status == http.StatusAccepted:
		e.Message = "pending: the other sites have not answered yet"
	default:
		e.Message = fmt.Sprintf("%s answered %s (%.120q): --node must name a site's HTTP port", c.base, response.Status, bytes.TrimSpace(data))
	}
	return e
}

func (c *Client) unreachable(err error) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		err = e.Err
	}
	if e, ok := errors.AsType[x509.HostnameError](err); ok {
		return fmt.Errorf("the certificate at %s is not for %s: use one of its names, or issue it again with --host %[2]s", c.base, e.Host)
	}
	if _, ok := errors.AsType[x509.UnknownAuthorityError](err); ok {
		return fmt.Errorf("the certificate at %s is from an unknown authority: give the network's ca.pem as --ca or ALERTNODE_CA", c.base)
	}
	if e, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("the certificate at %s is not valid: %w", c.base, e.Err)
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok || errors.Is(err, http.ErrSchemeMismatch) {
		return fmt.Errorf("the site does not speak HTTPS there: use --node http://%s", strings.TrimPrefix(c.base, "https://"))
	}
	if e, ok := errors.AsType[*net.OpError](err); ok && e.Op == "dial" {
		return fmt.Errorf("%w at %s (%w): start it with `alertnode run`, or give its HTTP address as --node or ALERTNODE_ADDR", ErrUnreachable, c.base, e.Err)
	}
	return fmt.Errorf("%w at %s any more (%w): check that it runs, and whether this took effect", ErrUnreachable, c.base, err)
}
