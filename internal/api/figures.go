package api

import (
	"net/http"

	"alertnet/internal/figures"
	"alertnet/internal/model"
	"alertnet/internal/sheet"
)

var capStatuses = map[string]string{"actual": "Actual", "exercise": "Exercise", "system": "System", "test": "Test", "draft": "Draft"}

// sumUp walks the period that a request names, in one of the turns of reports.
func (a reports) sumUp(r *http.Request, q *parameters) (model.Figures, error) {
	since, until := a.period(q)
	status := pick(q, "status", capStatuses, "Actual, Exercise, System, Test or Draft")
	if since.IsZero() {
		q.note(invalid("give the period's start, as in since=12h"))
	}
	if q.err != nil {
		return model.Figures{}, q.err
	}
	if err := take(r.Context(), a.reporting); err != nil {
		return model.Figures{}, err
	}
	defer func() { <-a.reporting }()
	account, err := a.Site.Reports.Period(r.Context(), since, until)
	if err != nil {
		return model.Figures{}, err
	}
	return figures.Of(account.Head, status, account.Timelines(r.Context()))
}

func (a reports) figures(w http.ResponseWriter, r *http.Request) error {
	made, err := a.sumUp(r, queryOf(r))
	allow(w, 0)
	return answer(w, http.StatusOK)(made, err)
}

func (s sheets) figures(w http.ResponseWriter, r *http.Request) error {
	q := queryOf(r)
	return sendSheet(s.API, w, r, q, "figures", sheet.Figures, func(yield func(sheet.Figure, error) bool) {
		made, err := reports(s).sumUp(r, q)
		if err != nil {
			yield(sheet.Figure{}, err)
		}
		for _, row := range sheet.FigureRows(made) {
			if !yield(row, nil) {
				return
			}
		}
	})
}
