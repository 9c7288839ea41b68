package api

import (
	"bytes"
	"errors"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alertlog"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
)

var quorums = map[string]alertlog.Quorum{"majority": alertlog.Majority, "all": alertlog.All}

// An injection is one request that brings CAP.
type injection struct {
	*API
	request *http.Request
	options cap.Options
	wait    alertlog.Wait
	by      string
	body    []byte
}

// injecting reads the parameters and a body of up to limit bytes, and then serves.
func (a *API) injecting(limit int64, serve func(*injection, http.ResponseWriter) error) func(http.ResponseWriter, *http.Request) error {
	return func(w http.ResponseWriter, r *http.Request) (err error) {
		q := queryOf(r)
		in := &injection{API: a, request: r, by: caller(r, q.Get("by"))}
		in.wait.Quorum, in.options.Strict = pick(q, "wait", quorums, "majority or all"), q.flag("strict")
		in.wait.Timeout, err = parseTimeout(q.Get("timeout"))
		if in.by != "" {
			q.note(refusal.CheckName("by", in.by))
		}
		if q.note(err); q.err != nil {
			return q.err
		}
		var release func()
		if in.body, release, err = a.intake.readBody(r, limit); err != nil {
			return err
		}
		defer release()
		if in.wait.Timeout > defaultTimeout {
			allow(w, in.wait.Timeout)
		}
		return serve(in, w)
	}
}

// store calls done as soon as it has no more use for the documents, so that a slow reader of the answer holds no turn.
func (in *injection) store(documents []cap.Document, done func()) (receipts []model.Receipt, status int, err error) {
	defer done()
	ctx, held := in.request.Context(), false
	if err = in.Office.Admit(ctx, person(in.request, in.by), documents); err == nil {
		in.wait.Queued = done
		receipts, held, err = in.Site.Alerts.InjectBy(ctx, in.by, documents, in.wait)
	}
	switch {
	case !held:
		return receipts, http.StatusAccepted, err
	case slices.ContainsFunc(receipts, func(r model.Receipt) bool { return !r.Duplicate }):
		return receipts, http.StatusCreated, err
	}
	return receipts, http.StatusOK, err
}

// accepted has what the reader said of a file, and no receipts yet.
func accepted(result cap.Result, err error) model.Accepted {
	a := model.Accepted{Alerts: []model.Receipt{}, Problems: append([]cap.Problem{}, result.Problems...)}
	if err != nil {
		a.Error = err.Error()
	}
	return a
}

func (in *injection) one(w http.ResponseWriter) error {
	result, done, err := in.intake.parse(in.request.Context(), in.body, in.options)
	defer done()
	file, status := accepted(result, err), http.StatusBadRequest
	if err == nil {
		file.Alerts, status, err = in.store(result.Documents, done)
		return answer(w, status)(file, err)
	}
	if done(); len(result.Problems) == 0 {
		return err
	}
	if errors.Is(err, cap.ErrTooLarge) {
		status = http.StatusRequestEntityTooLarge
	}
	reply(w, status, file)
	return nil
}

// batch takes each part as a file. A bad one stops nothing.
func (in *injection) batch(w http.ResponseWriter) error {
	files, err := splitParts(in.request.Header.Get("Content-Type"), in.body)
	if err != nil {
		return err
	}
	var batch model.Batch
	var documents []cap.Document
	counts := make([]int, len(files))
	done, err := in.intake.inTurn(in.request.Context(), len(in.body), func() error {
		for i, file := range files {
			result, err := cap.Read(file, in.options)
			if batch.Files = append(batch.Files, accepted(result, err)); err == nil {
				documents, counts[i] = append(documents, result.Documents...), len(result.Documents)
			}
		}
		return nil
	})
	defer done()
	if err != nil {
		return err
	}
	receipts, status, err := in.store(documents, done)
	for i := 0; i < len(files) && err == nil; i++ {
		batch.Files[i].Alerts, receipts = append(batch.Files[i].Alerts, receipts[:counts[i]]...), receipts[counts[i]:]
	}
	return answer(w, status)(batch, err)
}

func splitParts(contentType string, body []byte) (files [][]byte, err error) {
	kind, parameters, err := mime.ParseMediaType(contentType)
	if err != nil || !strings.HasPrefix(kind, "multipart/") {
		return nil, invalid("a batch is %s, with one file in each part", batchType)
	}
	// The parts are shorter than the body, so this never has to grow.
	all := bytes.NewBuffer(make([]byte, 0, len(body)+bytes.MinRead))
	for parts := multipart.NewReader(bytes.NewReader(body), parameters["boundary"]); ; {
		part, err := parts.NextRawPart()
		if err == io.EOF { //nolint:errorlint // A body that is cut short gives a wrapped io.EOF.
			return files, nil
		}
		start := all.Len()
		if err == nil {
			_, err = all.ReadFrom(part)
		}
		if err != nil {
			return nil, invalid("part %d of the batch: %v", len(files)+1, err)
		}
		if files = append(files, slices.Clip(all.Bytes()[start:])); len(files) > model.MaxBatchFiles {
			return nil, invalid("a batch may have %d files", model.MaxBatchFiles)
		}
	}
}
