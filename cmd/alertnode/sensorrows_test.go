package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestSensorCommandsAskForNoHistoryAndForgetGoesByThisSite(t *testing.T) {
	t.Parallel()
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "false", r.URL.Query().Get("history"), r.URL)
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprint(w, `{"sensors":[{"rule":"river","sensor":"weir","value":6,"level":"Severe","site":"south",
			"others":[{"site":"north","level":"Minor","fault":"no database","here":true,"sourceDown":true}]}]}`)
	}))
	defer site.Close()
	sh := at(t, site.URL)
	sh.says(exitDone, "also read at north, with a fault: no database", "sensors")
	sh.says(exitFailed, "may not be gone, and forgetting it would cancel its Minor warning", "sensors", "forget", "--by", "desk", "weir")
}
