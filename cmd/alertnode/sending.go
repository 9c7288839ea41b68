package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/client"
	"alertnet/internal/display"
	"alertnet/internal/model"
)

// sendDraft sends a composed alert, and reports it as inject does a file.
func (s *session) sendDraft(composed model.Composed, sending model.Sending, o client.Injection) error {
	id := strings.ToLower(rand.Text()[:10])
	line := injected{OK: true, Accepted: model.Accepted{Alerts: []model.Receipt{}, Problems: append([]cap.Problem{}, composed.Problems...)}}
	if !s.json {
		line.File, line.Problems = display.Headline(composed.Alert.Alert), nil
	}
	o.Persist = true // The site has just answered, and the ID makes a second try harmless.
	o.Retrying = func(cause error, pause time.Duration) { s.remark("trying again in %s: %v", pause, cause) }
	sent, err := s.site.Send(s.ctx, id, sending, o)
	switch status := client.StatusOf(err); {
	case status == http.StatusAccepted:
		line.Pending = true
	case (status == http.StatusNotFound || status == http.StatusMethodNotAllowed) && client.StatusOf(s.site.Get(s.ctx, "/v1/drafts", nil, nil)) == http.StatusNotFound:
		if !fitsFirstRelease(*sending.Draft) {
			return exit{exitFailed, "nothing was sent: the site runs an older alertnode, which would leave out part of this draft"}
		}
		return inject(s, slices.Values([]input{{name: line.File, data: []byte(composed.CAP)}}), 1, o)
	case errors.Is(err, client.ErrUnreachable):
		return fmt.Errorf("%w; it may have gone out, so look for alert %s before you send it again", err, composed.Alert.ID)
	case err != nil:
		return err
	}
	if sent.State != model.Sent {
		line.Pending, line.Draft = true, id
		return s.reportWaiting(line)
	}
	line.Alerts = append(line.Alerts, model.Receipt{ID: sent.Alert, Identifier: composed.Alert.Identifier})
	if sent.Emergency {
		s.remark("sent without approval: the reason is recorded, and everyone is told")
	}
	if err := s.printInjected(line, o); err != nil || !line.Pending {
		return err
	}
	return exit{status: exitPending}
}

func (s *session) reportWaiting(line injected) error {
	if !s.json {
		s.say("%s  %-9s  %s", line.Draft, model.Waiting, line.File)
	} else if err := s.printJSON(line); err != nil {
		return err
	}
	return exit{exitPending, "NOT SENT: draft " + line.Draft + " waits for a second issuer's approval; see `alertnode drafts`"}
}

// fitsFirstRelease reports whether a draft has only the fields that the first release reads.
func fitsFirstRelease(d model.Draft) bool {
	if d.Of == "" {
		d.Clear = nil // There is nothing to inherit.
	}
	return reflect.DeepEqual(d, model.Draft{
		Kind: d.Kind, Of: d.Of, By: d.By, Sender: d.Sender, Status: d.Status, Scope: d.Scope, Language: d.Language, Category: d.Category,
		Event: d.Event, Severity: d.Severity, Urgency: d.Urgency, Certainty: d.Certainty, Headline: d.Headline, Description: d.Description,
		Instruction: d.Instruction, Area: d.Area, Circles: d.Circles, Polygons: d.Polygons, Expires: d.Expires,
	})
}
