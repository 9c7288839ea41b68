package main

import (
	"errors"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/client"
	"alertnet/internal/model"
)

const (
	// A file of up to maxBatchedFile bytes goes in a batch, where its part's headers take under partOverhead.
	maxBatchedFile = 64 << 10
	partOverhead   = 256
)

// An injector makes one request at a time, which is what keeps the inputs' order.
type injector struct {
	s       *session
	options client.Injection
	meter   *progress
	total   int
	tally   tally

	waiting []input
	size    int
	// unbatched says that the site has refused a batch.
	unbatched bool
}

func inject(s *session, inputs iter.Seq[input], total int, o client.Injection) error {
	j := &injector{s: s, options: o, meter: s.newProgress(), total: total}
	defer j.meter.clear()
	j.options.Retrying = func(cause error, pause time.Duration) {
		if j.meter.clear(); errors.Is(cause, client.ErrUnreachable) {
			cause = client.ErrUnreachable // Its advice can wait until the last try.
		}
		s.remark("trying again in %s: %v", pause, cause)
	}
	for in := range inputs {
		if err := j.add(in); err != nil {
			return err
		}
	}
	if j.meter.clear(); j.tally.inputs > 1 {
		s.remark("%s", j.tally)
	}
	switch {
	case j.tally.refused > 0:
		return exit{status: exitFailed}
	case j.tally.pending > 0:
		return exit{status: exitPending}
	}
	return nil
}

// readAhead reads about one batch of files while the site takes the one before. None of them may keep a reader waiting.
func readAhead(inputs iter.Seq[input]) iter.Seq[input] {
	return func(yield func(input) bool) {
		groups, done := make(chan []input), make(chan struct{})
		defer close(done)
		go func() {
			defer close(groups)
			var group []input
			size := 0
			for in := range inputs {
				if group, size = append(group, in), size+len(in.data)+partOverhead; size < model.MaxBatchBytes && in.followed {
					continue
				}
				select {
				case groups <- group:
					group, size = nil, 0
				case <-done:
					return
				}
			}
		}()
		for group := range groups {
			for _, in := range group {
				if !yield(in) {
					return
				}
			}
		}
	}
}

// add holds a small file back only while the next is sure to come at once.
func (j *injector) add(in input) error {
	small := in.err == nil && len(in.data) <= maxBatchedFile && !j.unbatched
	if !small || len(j.waiting) == model.MaxBatchFiles || j.size+len(in.data)+2*partOverhead > model.MaxBatchBytes {
		if err := j.flush(); err != nil {
			return err
		}
	}
	j.waiting, j.size = append(j.waiting, in), j.size+len(in.data)+partOverhead
	if small && in.followed {
		return nil
	}
	return j.flush()
}

func (j *injector) flush() error {
	inputs := j.waiting
	j.waiting, j.size = nil, 0
	answers, err := j.sendBatch(inputs)
	pending := client.StatusOf(err) == http.StatusAccepted
	if err != nil && !pending {
		return j.stop(inputs[0], err)
	}
	for i, in := range inputs {
		line := injected{File: in.name}
		if answers != nil {
			line.Accepted, line.Pending = answers[i], pending && len(answers[i].Alerts) > 0
		} else if line, err = j.sendOne(in); err != nil {
			return j.stop(in, err)
		}
		if err := j.report(line); err != nil {
			return err
		}
	}
	if j.tally.inputs < j.total {
		j.meter.show("%d of %d files", j.tally.inputs, j.total)
	} else if j.tally.inputs > j.total {
		j.meter.show("%d documents", j.tally.inputs)
	}
	return nil
}

// sendBatch gives no answers if the files must go one by one: to an older site, or to find the one that is refused.
func (j *injector) sendBatch(inputs []input) ([]model.Accepted, error) {
	if len(inputs) < 2 {
		return nil, nil
	}
	files := make([][]byte, len(inputs))
	for i, in := range inputs {
		files[i] = in.data
	}
	batch, err := j.s.site.InjectBatch(j.s.ctx, files, j.options)
	switch status := client.StatusOf(err); {
	case status >= 400 && status < 500 && status != http.StatusTooManyRequests:
		j.unbatched = true
		return nil, nil
	case (err == nil || status == http.StatusAccepted) && len(batch.Files) != len(files):
		return nil, fmt.Errorf("the site answered for %d of %d files", len(batch.Files), len(files))
	}
	return batch.Files, err
}

// sendOne fails only for what would stop every other input too.
func (j *injector) sendOne(in input) (injected, error) {
	line, err := injected{File: in.name}, in.err
	if err == nil {
		line.Accepted, err = j.s.site.Inject(j.s.ctx, in.data, j.options)
		refusal, _ := errors.AsType[*client.Error](err)
		switch status := client.StatusOf(err); {
		case status == http.StatusAccepted:
			line.Pending, err = true, nil
		case status == http.StatusRequestEntityTooLarge:
		case status == http.StatusBadRequest && refusal.Body != nil && line.Problems != nil:
		case err != nil:
			return line, err
		}
	}
	if err != nil {
		line.Error = err.Error()
	}
	return line, nil
}

func (j *injector) stop(in input, err error) error {
	if j.meter.clear(); j.tally.inputs == 0 {
		return err
	}
	j.s.remark("%s", j.tally)
	return fmt.Errorf("stopped at %s: %w", in.name, err)
}

func (j *injector) report(line injected) error {
	if line.Error != "" && !slices.ContainsFunc(line.Problems, isError) {
		line.Problems = append(line.Problems, asProblem(errors.New(line.Error)))
	}
	line.OK = !slices.ContainsFunc(line.Problems, isError)
	line.Alerts, line.Problems = append([]model.Receipt{}, line.Alerts...), append([]cap.Problem{}, line.Problems...)
	// A site that has answered once is worth waiting for while it restarts.
	j.options.Persist = j.options.Persist || len(line.Alerts) > 0
	j.tally.add(line)
	j.meter.clear()
	return j.s.printInjected(line, j.options)
}
