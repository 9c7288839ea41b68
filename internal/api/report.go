package api

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"slices"
	"time"

	"alertnet/internal/figures"
	"alertnet/internal/gauges"
	"alertnet/internal/model"
	"alertnet/internal/query"
	"alertnet/internal/report"
)

// maxReports bounds the reports being sent. Each is sent as it is read, so it has a turn until its end.
const maxReports = 4

// reports serves the accounts of incidents and periods.
type reports struct{ *API }

// period reads since and until. A duration counts back on the scale of reports, since this site's clock may be the wrong one.
func (a reports) period(q *parameters) (since, until time.Time) {
	read := func(name string) time.Time {
		if back, err := parseDuration(q.Get(name)); err == nil && q.Get(name) != "" {
			return a.Site.Reports.Ago(back)
		}
		return q.time(name)
	}
	return read("since"), read("until")
}

func (a reports) serve(w http.ResponseWriter, r *http.Request) (err error) {
	q := queryOf(r)
	id, html := q.Get("incident"), q.format("html")
	since, until := a.period(q)
	switch {
	case q.err != nil:
		return q.err
	case (id == "") == since.IsZero():
		return invalid("give either incident=ID or since=12h")
	case id != "" && !until.IsZero():
		return invalid("until goes with since: an incident's report covers all its time")
	}
	if err := take(r.Context(), a.reporting); err != nil {
		return err
	}
	defer func() { <-a.reporting }()
	var account *query.Account
	if id != "" {
		account, err = a.Site.Reports.Incident(r.Context(), id)
	} else if account, err = a.Site.Reports.Period(r.Context(), since, until); err == nil {
		a.addHeldBack(&account.Head)
		account.Head.Figures = &model.Figures{}
		*account.Head.Figures, err = figures.Of(account.Head, "", account.Timelines(r.Context()))
	}
	if allow(w, 0); err != nil {
		return err
	}
	header := w.Header()
	header["Content-Type"], header["X-Content-Type-Options"] = jsonHeader, nosniffHeader
	if !html {
		a.abort(r, streamReport(r.Context(), patientWriter{w}, account))
		return nil
	}
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'")
	a.abort(r, report.HTML(r.Context(), patientWriter{w}, account.Head, account))
	return nil
}

// streamReport writes a model.Report with no more than one batch of its lists in memory.
func streamReport(ctx context.Context, w http.ResponseWriter, account *query.Account) error {
	var head any = struct {
		model.Report
		// These hide the lists.
		Incidents any `json:"incidents,omitempty"`
		Acts      any `json:"acts,omitempty"`
		Network   any `json:"network,omitempty"`
	}{Report: account.Head}
	if ignored := w.Header()[ignoredHeader]; ignored != nil {
		head = namingIgnored(head, ignored)
	}
	data, err := json.Marshal(head)
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	_, _ = out.Write(data[:len(data)-1]) // The writer keeps its first error.
	if err := streamList(out, "incidents", account.Incidents(ctx)); err != nil {
		return err
	}
	if err := cmp.Or(streamList(out, "acts", account.Acts(ctx)), streamList(out, "network", account.Network(ctx))); err != nil {
		return err
	}
	_, _ = out.WriteString("}\n")
	return out.Flush()
}

func streamList[T any](out *bufio.Writer, name string, list iter.Seq2[T, error]) error {
	_, _ = out.WriteString(`,"` + name + `":[`)
	separator := ""
	for item, err := range list {
		var data []byte
		if err == nil {
			data, err = json.Marshal(item)
		}
		if err == nil {
			_, err = fmt.Fprintf(out, "%s%s", separator, data)
		}
		if err != nil {
			return err
		}
		separator = ","
	}
	return out.WriteByte(']')
}

// addHeldBack lists the shelves and silences that the next shift inherits, whenever they were made.
func (a reports) addHeldBack(head *model.Report) {
	if !head.Until.IsZero() {
		return
	}
	head.Shelved = slices.DeleteFunc(a.Gauges.List(gauges.Query{NoHistory: true}).Sensors, func(s model.Sensor) bool { return s.Shelved == nil })
	head.Silences = slices.DeleteFunc(a.Site.Silences.List(), func(s model.Silence) bool { return s.State == model.Ended })
}
