// Package sinktest has a source.Sink in memory, for tests. It is safe for concurrent use.
package sinktest

import (
	"context"
	"slices"
	"strings"
	"sync"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/source"
)

// A Sink skips alerts that it holds, as a site does. Its zero value is empty.
type Sink struct {
	mu        sync.Mutex
	documents []cap.Document
	state     map[string][]byte
	failure   error
}

// Fail makes every Submit return err, until it is called with nil.
func (s *Sink) Fail(err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.failure = err
}

// Submit implements source.Sink.
func (s *Sink) Submit(_ context.Context, entry source.Entry) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure != nil {
		return s.failure
	}
	for _, d := range entry.Documents {
		id := alert.Identify(d.Alert)
		if !slices.ContainsFunc(s.documents, func(held cap.Document) bool { return alert.Identify(held.Alert) == id }) {
			s.documents = append(s.documents, d)
		}
	}
	if s.state == nil {
		s.state = map[string][]byte{}
	}
	for key, value := range entry.State {
		if s.state[key] = value; value == nil {
			delete(s.state, key)
		}
	}
	return nil
}

// State implements source.Sink.
func (s *Sink) State(prefix string) (map[string][]byte, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	found := map[string][]byte{}
	for key, value := range s.state {
		if strings.HasPrefix(key, prefix) {
			found[key] = value
		}
	}
	return found, nil
}

// Holds implements source.Sink.
func (s *Sink) Holds(sender, identifier string) bool {
	return slices.ContainsFunc(s.Documents(), func(d cap.Document) bool {
		return d.Alert.Sender == sender && d.Alert.Identifier == identifier
	})
}

// Documents returns what is held, in order of arrival.
func (s *Sink) Documents() []cap.Document {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Clone(s.documents)
}

// Identifiers returns those of Documents.
func (s *Sink) Identifiers() []string {
	var identifiers []string
	for _, d := range s.Documents() {
		identifiers = append(identifiers, d.Alert.Identifier)
	}
	return identifiers
}
