package api

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/sheet"
)

// exporting serves a list of 5,000 incidents, whose page at failAt cannot be read.
func exporting(t *testing.T, failAt int, query string) (*http.Response, string, error) {
	log := logrus.New()
	log.SetOutput(io.Discard)
	a := &API{Parts: Parts{Log: log}, sheets: make(chan struct{}, 1)}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		q := queryOf(r)
		items := paged(incident.Page{}, q.most(), func(page incident.Page) (found []model.Incident, next string, err error) {
			n, _ := strconv.Atoi(page.After)
			if n == failAt {
				return nil, "", errors.New("the disk failed")
			}
			for ; len(found) < page.Limit && n < 5000; n++ {
				found = append(found, model.Incident{ID: "i" + strconv.Itoa(n)})
			}
			if n < 5000 {
				next = strconv.Itoa(n)
			}
			return found, next, nil
		})
		if err := sendSheet(a, w, r, q, "incidents", sheet.Incidents, items); err != nil {
			a.refuse(w, r, err)
		}
	}))
	response, err := http.Get(server.URL + query)
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	server.Close()
	require.Empty(t, a.sheets, "the turn is given back")
	return response, string(body), err
}

func TestAnExportIsWholeOrPlainlyBroken(t *testing.T) {
	for query, rows := range map[string]int{"": 5000, "?limit=1001": 1001} {
		response, body, err := exporting(t, -1, query)
		require.NoError(t, err)
		require.Equal(t, rows+1, strings.Count(body, "\r\n"))
		require.Contains(t, response.Header.Get("Content-Disposition"), "attachment")
	}

	response, body, err := exporting(t, sheetPage, "")
	require.NoError(t, err)
	require.Equal(t, http.StatusInternalServerError, response.StatusCode)
	require.JSONEq(t, `{"error":"the disk failed"}`, body)
	require.Empty(t, response.Header.Get("Content-Disposition"))

	_, body, err = exporting(t, 16*sheetPage, "")
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	require.True(t, strings.HasSuffix(body, "\r\n\"INCOMPLETE: the export failed here: the disk failed\"\r\n"))

	for _, query := range []string{"?separator=tab", "?limit=0"} {
		response, _, _ = exporting(t, -1, query)
		require.Equal(t, http.StatusBadRequest, response.StatusCode, query)
	}
}
