package api

import (
	"cmp"
	"fmt"
	"net/http"
)

// A vetted answer is sent only while the checkpoint can be read. A read of it that fails finds nothing,
// so a timeline, a report or a stream would otherwise pass for whole with some of it missing.
type vetted struct {
	http.ResponseWriter
	doubt func() error
	begun bool
	// refusal is set once 503 has been sent in the answer's place.
	refusal error
}

func (v *vetted) WriteHeader(status int) {
	if v.begun {
		return
	}
	v.begun = true
	if v.refusal = v.doubt(); v.refusal == nil {
		v.ResponseWriter.WriteHeader(status)
		return
	}
	clear(v.Header())
	Fail(v.ResponseWriter, http.StatusServiceUnavailable, fmt.Sprintf("the site is stopping or starting again, and %v: try again", v.refusal))
}

func (v *vetted) Write(p []byte) (int, error) {
	if !v.begun {
		v.WriteHeader(http.StatusOK)
	} else if v.refusal == nil && v.doubt() != nil {
		panic(http.ErrAbortHandler)
	}
	if v.refusal != nil {
		return 0, v.refusal
	}
	return v.ResponseWriter.Write(p)
}

// FlushError and Unwrap are for http.ResponseController.
func (v *vetted) FlushError() error {
	v.WriteHeader(http.StatusOK)
	return cmp.Or(v.refusal, http.NewResponseController(v.ResponseWriter).Flush())
}

func (v *vetted) Unwrap() http.ResponseWriter { return v.ResponseWriter }
