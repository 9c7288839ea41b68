// Package web holds what polling a feed and calling a webhook have in common:
// checked URLs, trusted certificates, Retry-After, and errors that do not quote
// a URL, since its path or query may be a secret. It keeps no state.
package web

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"syscall"
	"time"

	"alertnet/internal/setting"
	"alertnet/internal/textfile"
)

// maxRetryAfter caps a server's request for a pause: a wrong header must not
// silence a flood warning for a day.
const maxRetryAfter = time.Hour

// ParseURL accepts an absolute http or https URL.
func ParseURL(text string) (*url.URL, error) {
	parsed, err := url.Parse(strings.TrimSpace(text))
	if err != nil || parsed.Hostname() == "" || parsed.Scheme != "http" && parsed.Scheme != "https" {
		return nil, errors.New("want a URL that starts with http:// or https:// and names a host")
	}
	return parsed, nil
}

// Credential reads a token or key. One that is named but empty is a mistake, not a wish for none.
func Credential(secret setting.Secret) (string, error) {
	value, err := secret.Read()
	if value = strings.TrimSpace(value); err == nil && value == "" && secret != (setting.Secret{}) {
		err = errors.New("it is empty")
	}
	return value, err
}

// TLS trusts the system's authorities and those in the PEM file, if one is named.
func TLS(caFile string) (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if caFile == "" {
		return config, nil
	}
	pem, err := textfile.Read(caFile)
	if err != nil {
		return nil, err
	}
	if config.RootCAs, err = x509.SystemCertPool(); err != nil {
		config.RootCAs = x509.NewCertPool()
	}
	if !config.RootCAs.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no PEM certificate", caFile)
	}
	return config, nil
}

// Transport returns a transport of the caller's own that trusts what TLS does.
func Transport(caFile string) (*http.Transport, error) {
	config, err := TLS(caFile)
	if err != nil {
		return nil, err
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = config
	transport.MaxResponseHeaderBytes = 64 << 10
	return transport, nil
}

// WithoutURL returns the cause of an http.Client's error.
func WithoutURL(err error) error {
	var quoting *url.Error
	for errors.As(err, &quoting) {
		if quoting.Timeout() {
			return errors.New("no answer in time")
		}
		err = quoting.Err
	}
	switch {
	case err == nil:
	case strings.Contains(err.Error(), "Location header"):
		return errors.New("redirected to something that is not a URL")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the connection was closed in the middle of the answer")
	case errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, syscall.EPIPE), strings.Contains(err.Error(), "server closed idle connection"):
		return errors.New("the server, or something on the way to it, closed the connection before it had answered")
	case errors.Is(err, context.DeadlineExceeded):
		return errors.New("no answer in time")
	}
	return err
}

// A StatusError is an answer other than success.
type StatusError struct {
	Code int
	// RetryAfter is the pause that the server asked for, or 0.
	RetryAfter time.Duration
}

func (e StatusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("the server answered %d %s", e.Code, http.StatusText(e.Code)))
}

// Refusal describes an unsuccessful response.
func Refusal(response *http.Response) StatusError {
	header := response.Header.Get("Retry-After")
	var pause time.Duration
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		pause = time.Duration(seconds) * time.Second
	} else if when, err := http.ParseTime(header); err == nil {
		pause = time.Until(when)
	}
	return StatusError{Code: response.StatusCode, RetryAfter: min(max(pause, 0), maxRetryAfter)}
}

// RetryAfter returns the pause that a StatusError in err asks for, or 0.
func RetryAfter(err error) time.Duration {
	var status StatusError
	errors.As(err, &status)
	return status.RetryAfter
}

// Backoff doubles first for each failure after the first one, up to longest.
func Backoff(failures int, first, longest time.Duration) time.Duration {
	for ; failures > 1 && first < longest; failures-- {
		first *= 2
	}
	return min(first, longest)
}
