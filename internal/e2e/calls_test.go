package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"

	"alertnet/internal/client"
	"alertnet/internal/model"
)

var (
	web = &http.Client{Timeout: 2 * patience, Transport: &http.Transport{MaxIdleConnsPerHost: 16}}
	// errDown means that nothing was sent.
	errDown = errors.New("the site is down")
)

// try makes one request, from any goroutine. In is text or else JSON, and out a *[]byte or else JSON.
func (s *site) try(method, path string, in, out any) (status int, err error) {
	bound := s.ports.Load()
	if bound == nil {
		return 0, errDown
	}
	var body []byte
	if text, ok := in.(string); ok {
		body = []byte(text)
	} else if in != nil {
		body, _ = json.Marshal(in)
	}
	request, err := http.NewRequest(method, bound.HTTP+path, bytes.NewReader(body))
	if err != nil {
		return 0, err
	}
	if s.token != "" {
		request.Header.Set("Authorization", "Bearer "+s.token)
	}
	response, err := web.Do(request)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	body, err = io.ReadAll(response.Body)
	if raw, ok := out.(*[]byte); ok {
		*raw = body
	} else if err == nil && out != nil {
		err = json.Unmarshal(body, out)
	}
	return response.StatusCode, err
}

// call requires a status.
func (s *site) call(status int, method, path string, in, out any) {
	s.t.Helper()
	var body []byte
	got, err := s.try(method, path, in, &body)
	require.NoError(s.t, err)
	require.Equal(s.t, status, got, "%s %s at site %s: %.500s", method, path, s.id, body)
	if raw, ok := out.(*[]byte); ok {
		*raw = body
	} else if out != nil {
		require.NoError(s.t, json.Unmarshal(body, out))
	}
}

func get[T any](s *site, path string) (answer T) {
	s.t.Helper()
	s.call(http.StatusOK, http.MethodGet, path, nil, &answer)
	return answer
}

func (s *site) post(status int, path string, in, out any) {
	s.t.Helper()
	s.call(status, http.MethodPost, path, in, out)
}

// status is empty while the site cannot answer, as when it replaces its store.
func (s *site) status() (status model.Status) {
	_, _ = s.try(http.MethodGet, "/v1/status", nil, &status)
	return status
}

func (s *site) awaitStatus(what string, holds func(model.Status) bool) (status model.Status) {
	s.t.Helper()
	await(s.t, "site "+s.id+" "+what, func() bool {
		status = s.status()
		return status.ID != "" && holds(status)
	})
	return status
}

func (s *site) awaitWarning(text string) {
	s.t.Helper()
	s.awaitStatus("to warn: "+text, func(status model.Status) bool { return strings.Contains(strings.Join(status.Warnings, "\n"), text) })
}

// complaints is all that a status has to say in words.
func complaints(status model.Status) string {
	lines := append([]string{status.Reason}, status.Warnings...)
	for _, other := range status.Sites {
		lines = append(lines, other.Problem)
	}
	return strings.Join(lines, "\n")
}

func (s *site) awaitLink(other *site) {
	s.t.Helper()
	s.awaitStatus("to link to site "+other.id, func(status model.Status) bool {
		return slices.ContainsFunc(status.Sites, func(peer model.Site) bool { return peer.ID == other.id && peer.Linked })
	})
}

func (s *site) awaitCutOff() {
	s.t.Helper()
	s.awaitStatus("to say that it is cut off", func(status model.Status) bool {
		return !status.Primary && strings.Contains(status.Reason, "cut off from a majority")
	})
}

func (s *site) life() string {
	s.t.Helper()
	sites := get[model.Status](s, "/v1/status").Sites
	return sites[slices.IndexFunc(sites, func(other model.Site) bool { return other.ID == s.id })].Life
}

// send returns the alert's ID once the site has acknowledged it.
func (s *site) send(a alert) string {
	s.t.Helper()
	return s.sendAndWait(a.String(), "")
}

// sendToAll returns the ID once every site of the network holds the alert.
func (s *site) sendToAll(a alert) string {
	s.t.Helper()
	return s.sendAndWait(a.String(), "?wait=all&timeout="+patience.String())
}

func (s *site) sendAndWait(document, query string) string {
	s.t.Helper()
	var answer model.Accepted
	s.post(http.StatusCreated, "/v1/alerts"+query, document, &answer)
	require.Len(s.t, answer.Alerts, 1)
	return answer.Alerts[0].ID
}

func (s *site) holds(id string) bool {
	status, _ := s.try(http.MethodGet, "/v1/alerts/"+id, nil, nil)
	return status == http.StatusOK
}

// alerts are in the site's order of delivery.
func (s *site) alerts() (alerts []model.Alert) {
	s.t.Helper()
	for after := ""; ; {
		page := get[model.Alerts](s, "/v1/alerts?limit=1000&after="+after)
		if alerts, after = append(alerts, page.Alerts...), page.Next; after == "" {
			return alerts
		}
	}
}

func (s *site) identifiers() (identifiers []string) {
	s.t.Helper()
	for _, a := range s.alerts() {
		identifiers = append(identifiers, a.Identifier)
	}
	return identifiers
}

func claim(by, object string) model.Claim {
	return model.Claim{Objects: []string{object}, By: by, Timeout: patience.String()}
}

// decide requires a strong operation to have a result.
func (s *site) decide(result, verb string, c model.Claim) (outcome model.Outcome) {
	s.t.Helper()
	status := map[string]int{model.Granted: 200, model.Released: 200, model.Pending: 202, model.Refused: 409}[result]
	s.post(status, "/v1/"+verb, c, &outcome)
	require.Equal(s.t, result, outcome.Result)
	return outcome
}

func (s *site) take(by, object string) model.Outcome {
	s.t.Helper()
	return s.decide(model.Granted, "select", claim(by, object))
}

var strictRead = "/v1/selections?strict=true&timeout=" + patience.String()

func (s *site) selections() []model.Selection {
	s.t.Helper()
	return get[model.Selections](s, strictRead).Selections
}

func (s *site) selection(object string) model.Selection {
	s.t.Helper()
	return selectionOf(s.selections(), object)
}

func selectionOf(selections []model.Selection, object string) model.Selection {
	if i := slices.IndexFunc(selections, func(held model.Selection) bool { return held.Object == object }); i >= 0 {
		return selections[i]
	}
	return model.Selection{}
}

func (s *site) set(by, object, value string) {
	s.t.Helper()
	s.post(http.StatusCreated, "/v1/fields", model.Field{Object: object, By: by, Name: "speed", Value: value}, nil)
}

func (s *site) object(name string) model.Object {
	s.t.Helper()
	return get[model.Object](s, "/v1/objects/"+url.PathEscape(name))
}

// values are those of an object's fields.
func (s *site) values(object string) (values []string) {
	s.t.Helper()
	for _, field := range s.object(object).Fields {
		values = append(values, field.Value)
	}
	return values
}

// events returns the entries of some kinds that /v1/events has up to now.
func (s *site) events(kinds ...string) (entries []model.Entry) {
	s.t.Helper()
	var end model.Written
	s.post(http.StatusCreated, "/v1/notes", model.Note{Object: "stream", By: "reader", Text: "read up to here"}, &end)
	c, err := client.New(client.Options{Address: s.ports.Load().HTTP, Token: s.token})
	require.NoError(s.t, err)
	defer c.Close()
	ctx, cancel := context.WithTimeout(context.Background(), 2*patience)
	defer cancel()
	atEnd := errors.New("the stream has reached the note")
	err = c.Follow(ctx, "0", func(e client.Event) error {
		if e.Kind != model.KindNote && !slices.Contains(kinds, e.Kind) {
			return nil
		}
		var entry model.Entry
		if err := json.Unmarshal([]byte(e.Data), &entry); err != nil {
			return fmt.Errorf("event %s: %w", e.ID, err)
		}
		if entry.Event == end.Event {
			return atEnd
		}
		if slices.Contains(kinds, e.Kind) {
			entries = append(entries, entry)
		}
		return nil
	})
	require.ErrorIs(s.t, err, atEnd)
	return entries
}

// delivered lists the identifiers of the alerts in the event stream.
func (s *site) delivered() (identifiers []string) {
	s.t.Helper()
	for _, entry := range s.events(model.KindAlert) {
		identifiers = append(identifiers, entry.Identifier)
	}
	return identifiers
}
