// Package jsonpoll reads a sensor rule's readings from an address that answers with JSON.
package jsonpoll

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"alertnet/internal/sensor/intake"
	"alertnet/internal/setting"
	"alertnet/internal/web"
)

const (
	maxAnswerBytes = 32 << 20
	maxRedirects   = 5
)

// A Config is what a rule says of the address.
type Config struct {
	URL, Contact, CAFile string
	Token                setting.Secret
	// TokenHeader, if set, carries the token instead of Authorization.
	TokenHeader string
	Mapping     intake.Mapping
	Timeout     time.Duration
}

// A Poller implements intake.Poller. No error of its quotes the address, which may hold a key.
type Poller struct {
	Config
	// refusal is repeated until resume, when the server has asked for a pause.
	refusal error
	resume  time.Time
}

// Poll fetches the address once.
func (p *Poller) Poll(ctx context.Context, _ time.Time, take func(intake.Row)) (intake.Findings, error) {
	if time.Now().Before(p.resume) {
		return intake.Findings{}, p.refusal
	}
	data, err := p.fetch(ctx)
	if err != nil {
		p.refusal, p.resume = err, time.Now().Add(web.RetryAfter(err))
		return intake.Findings{}, err
	}
	rows, values := 0, 0
	err = p.Mapping.Read(data, func(row intake.Row) {
		rows++
		if _, found := row[intake.Value]; found {
			values++
		} else {
			row[intake.Value] = nil // A station that is listed without a reading is at fault.
		}
		take(row)
	})
	switch {
	case err != nil:
		return intake.Findings{}, fmt.Errorf("the answer cannot be read: %w", err)
	case rows == 0:
		return intake.Findings{}, errors.New("the answer lists no readings")
	case values == 0:
		return intake.Findings{}, errors.New("nothing in the answer has a value: check rows and fields")
	}
	return intake.Findings{}, nil
}

// Done has nothing to note, since every poll reads the whole answer.
func (*Poller) Done() {}

// fetch has a connection of its own, so that a changed token or authority needs no reload.
func (p *Poller) fetch(ctx context.Context) ([]byte, error) {
	transport, err := web.Transport(p.CAFile)
	if err != nil {
		return nil, fmt.Errorf("read ca_file: %w", err)
	}
	defer transport.CloseIdleConnections()
	request, err := p.request(ctx)
	if err != nil {
		return nil, err
	}
	client := http.Client{Transport: transport, Timeout: p.Timeout, CheckRedirect: stayHome}
	response, err := client.Do(request)
	if err != nil {
		return nil, fmt.Errorf("ask %s: %w", request.URL.Host, explain(web.WithoutURL(err)))
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, web.Refusal(response)
	}
	data, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes+1))
	if err != nil {
		return nil, fmt.Errorf("read the answer: %w", explain(err))
	} else if len(data) > maxAnswerBytes {
		return nil, fmt.Errorf("the answer is larger than %d MiB: ask for fewer stations", maxAnswerBytes>>20)
	}
	return data, nil
}

func (p *Poller) request(ctx context.Context) (*http.Request, error) {
	token, err := web.Credential(p.Token)
	if err != nil {
		return nil, fmt.Errorf("read the token: %w", err)
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimSpace(p.URL), nil)
	if err != nil {
		return nil, web.WithoutURL(err)
	}
	request.Header.Set("Accept", "application/json, */*;q=0.5")
	request.Header.Set("User-Agent", "alertnode")
	if p.Contact != "" {
		request.Header.Set("User-Agent", "alertnode ("+p.Contact+")")
	}
	if token != "" && p.TokenHeader != "" {
		request.Header.Set(p.TokenHeader, token)
	} else if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	return request, nil
}

// stayHome keeps the token at the host that it is for, and encrypted if it was.
func stayHome(next *http.Request, via []*http.Request) error {
	home := via[0].URL
	if len(via) > maxRedirects {
		return fmt.Errorf("more than %d redirects", maxRedirects)
	} else if !strings.EqualFold(next.URL.Host, home.Host) || home.Scheme == "https" && next.URL.Scheme != "https" {
		return fmt.Errorf("not following a redirect to %q: if it is to be trusted, put it in url", next.URL.Scheme+"://"+next.URL.Host)
	}
	return nil
}

func explain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the server closed the connection before it had answered in full")
	}
	return err
}
