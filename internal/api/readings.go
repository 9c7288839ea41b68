package api

import (
	"bytes"
	"cmp"
	"encoding/json"
	"net/http"

	"alertnet/internal/textfile"
)

// readings serves the route by which gauges report.
type readings struct{ *API }

// take tells JSON from CSV by the body, since loggers and curl label both as they please.
func (a readings) take(w http.ResponseWriter, r *http.Request) error {
	body, release, err := a.intake.readBody(r, maxJSONBytes)
	if err != nil {
		return err
	}
	defer release()
	query, text := r.URL.Query(), bytes.TrimSpace(textfile.Clean(body))
	if len(text) == 0 {
		return invalid("the body is empty: send JSON or CSV")
	} else if text[0] != '{' && !json.Valid(text) {
		return answer(w, http.StatusOK)(a.Sensors.PushCSV(query.Get("rule"), query.Get("sensor"), body))
	}
	var sent struct {
		Rule     string          `json:"rule"`
		Readings json.RawMessage `json:"readings"`
	}
	const want = `want {"rule":"tide","readings":[{"sensor":"quay","value":3.4}]}`
	if err := json.Unmarshal(text, &sent); err != nil && !json.Valid(text) {
		return invalid("the body is not JSON: %v", err)
	} else if err != nil || !bytes.HasPrefix(sent.Readings, []byte("[")) {
		return invalid("%s", want)
	} else if err := checkFields(r, text, &sent); err != nil {
		return err
	} else if named := query.Get("rule"); named != "" && sent.Rule != "" && named != sent.Rule {
		return invalid("the address and the body name different rules")
	}
	return answer(w, http.StatusOK)(a.Sensors.Push(cmp.Or(sent.Rule, query.Get("rule")), sent.Readings))
}
