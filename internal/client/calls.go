package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"iter"
	"maps"
	"mime/multipart"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"alertnet/internal/model"
)

const (
	pageSize = 1000
	// maxAttempts bounds the tries at one request to a busy or restarting site.
	maxAttempts = 12
	maxPause    = 10 * time.Second
)

// An Injection says how a site should take alerts.
type Injection struct {
	// Wait is empty, "majority" or "all", and lasts for up to Timeout.
	Wait    string
	Timeout time.Duration
	Strict  bool
	// By is the author, at a site that asks for no credentials.
	By string
	// Persist also retries while the site is unreachable, and Retrying hears of each retry.
	Persist  bool
	Retrying func(cause error, pause time.Duration)
}

// Inject posts CAP, and tries again while the site is busy: an alert that
// arrives twice is one alert. With an *Error, such as 202 for a wait that ran
// out, the answer still has what the site said.
func (c *Client) Inject(ctx context.Context, document []byte, o Injection) (answer model.Accepted, err error) {
	err = c.deliver(ctx, request{method: http.MethodPost, path: "/v1/alerts", contentType: "application/xml", body: document}, o, &answer)
	return answer, err
}

// InjectBatch is Inject for several small files, which share one sync. A site of the first release refuses it.
func (c *Client) InjectBatch(ctx context.Context, files [][]byte, o Injection) (answer model.Batch, err error) {
	body := bytes.NewBuffer(make([]byte, 0, model.MaxBatchBytes))
	parts := multipart.NewWriter(body)
	// A buffer takes every write.
	for _, file := range files {
		part, _ := parts.CreateFormField("file")
		_, _ = part.Write(file)
	}
	_ = parts.Close()
	err = c.deliver(ctx, request{method: http.MethodPost, path: "/v1/batches", contentType: parts.FormDataContentType(), body: body.Bytes()}, o, &answer)
	return answer, err
}

// Send is Inject for a composed alert, which goes out once for each ID.
func (c *Client) Send(ctx context.Context, id string, sending model.Sending, o Injection) (answer model.Submission, err error) {
	// This route takes the author in its body, and reads CAP that the site itself wrote.
	sending.By, o.By, o.Strict = cmp.Or(sending.By, o.By), "", false
	body, err := json.Marshal(sending)
	if err == nil {
		err = c.deliver(ctx, request{method: http.MethodPost, path: Path("/v1/drafts", id) + "/send", contentType: "application/json", body: body}, o, &answer)
	}
	return answer, err
}

func (c *Client) deliver(ctx context.Context, r request, o Injection, answer any) error {
	r.query = url.Values{}
	if o.By != "" {
		r.query.Set("by", o.By)
	}
	if o.Strict {
		r.query.Set("strict", "true")
	}
	if o.Wait != "" {
		r.query.Set("wait", o.Wait)
	}
	if o.Wait != "" && o.Timeout > 0 {
		r.query.Set("timeout", o.Timeout.String())
	}
	for attempt := 1; ; attempt++ {
		err := c.call(ctx, r, answer)
		passing := busy(err) || o.Persist && errors.Is(err, ErrUnreachable)
		if !passing || attempt == maxAttempts {
			decodeRefusal(err, answer)
			return err
		}
		pause := pauseAfter(err, attempt)
		if o.Retrying != nil {
			o.Retrying(err, pause)
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// Claim runs the strong operation select, deselect or transfer. Refused and
// pending are outcomes, not errors.
func (c *Client) Claim(ctx context.Context, operation string, claim model.Claim) (outcome model.Outcome, err error) {
	wait, _ := time.ParseDuration(claim.Timeout) // The site judges it.
	err = c.post(ctx, "/v1/"+operation, claim, wait, &outcome)
	decodeRefusal(err, &outcome)
	if status := StatusOf(err); outcome.Result != "" && (status == http.StatusAccepted || status == http.StatusConflict) {
		return outcome, nil
	}
	return outcome, err
}

// List yields the items of a paged list, from the field that holds them: all,
// or the first limit if that is positive. An error ends the sequence.
func (c *Client) List(ctx context.Context, path, field string, filter url.Values, limit int) iter.Seq2[json.RawMessage, error] {
	return func(yield func(json.RawMessage, error) bool) {
		query, size := url.Values{}, pageSize
		maps.Copy(query, filter)
		if limit > 0 {
			size = min(limit, pageSize)
		}
		query.Set("limit", strconv.Itoa(size))
		for count := 0; ; {
			items, next, err := c.page(ctx, path, field, query)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, item := range items {
				if count++; !yield(item, nil) || count == limit {
					return
				}
			}
			if next == "" {
				return
			}
			query.Set("after", next)
		}
	}
}

func (c *Client) page(ctx context.Context, path, field string, query url.Values) (items []json.RawMessage, next string, err error) {
	var page map[string]json.RawMessage
	if err := c.Get(ctx, path, query, &page); err != nil {
		return nil, "", err
	}
	if json.Unmarshal(page[field], &items) != nil || json.Unmarshal(page["next"], &next) != nil {
		return nil, "", errors.New(c.base + " does not answer as an alertnode does: it sent no list of " + field)
	}
	return items, next, nil
}

func decodeRefusal(err error, out any) {
	if e, ok := errors.AsType[*Error](err); ok {
		_ = json.Unmarshal(e.Body, out) // The error stands by itself.
	}
}

func busy(err error) bool {
	status := StatusOf(err)
	return status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable
}

func pauseAfter(err error, attempt int) time.Duration {
	if e, ok := errors.AsType[*Error](err); ok && e.retryAfter > 0 {
		return min(e.retryAfter, maxPause)
	}
	return min(50*time.Millisecond<<min(attempt, 10), maxPause/2)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
