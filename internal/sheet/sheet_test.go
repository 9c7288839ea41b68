package sheet

import (
	"encoding/csv"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
)

func written[T any](t *testing.T, table Table[T], dialect Dialect, items ...T) string {
	var file strings.Builder
	w := table.Begin(&file, dialect)
	for _, item := range items {
		require.NoError(t, w.Write(item))
	}
	require.NoError(t, w.Flush())
	return file.String()
}

// rowsOf also checks that each row has a cell for each heading.
func rowsOf[T any](t *testing.T, table Table[T], items ...T) (rows []map[string]string) {
	records, err := csv.NewReader(strings.NewReader(strings.TrimPrefix(written(t, table, Commas, items...), "\ufeff"))).ReadAll()
	require.NoError(t, err)
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, heading := range records[0] {
			row[heading] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

var cells = Table[[]any]{"a b", func(row []any) []any { return row }}

func TestEachDialectWritesWhatItsSpreadsheetsRead(t *testing.T) {
	at := time.Date(2026, 3, 1, 19, 0, 5, 9e8, time.FixedZone("", 3600))
	rows := [][]any{{at, time.Time{}}, {-1.25, 1e21}, {"Brăila, \"port\"\nquay", nil}, {true, -7}, {"-0.5", []string{"a", "b"}}}
	require.Equal(t, "\ufeffa,b\r\n2026-03-01 18:00:05,\r\n-1.25,1000000000000000000000\r\n\"Brăila, \"\"port\"\"\nquay\",\r\n1,-7\r\n-0.5,\"a | b\"\r\n",
		written(t, cells, Commas, rows...))
	require.Equal(t, "\ufeffa;b\r\n2026-03-01 18:00:05;\r\n\"-1,25\";1000000000000000000000\r\n\"Brăila, \"\"port\"\"\nquay\";\r\n1;-7\r\n\"-0,5\";\"a | b\"\r\n",
		written(t, cells, Semicolons, rows...))
}

func TestTextStaysText(t *testing.T) {
	for text, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1+1": "'-1+1", "@SUM(A1)": "'@SUM(A1)", "  =1": "'  =1", "\t=1": "'\t'=1", "＝1": "'＝1", "\u200b=1": "'\u200b=1",
		"\x00=1": "\ufffd=1", "a;=1": "a;'=1", "a\n- b": "a\n'- b", "007": "'007", "12e34": "'12e34", "1234567890123456": "'1234567890123456",
		"-5": "-5", "-0.25": "-0.25", "42": "42", "-5 °C": "'-5 °C", "rain; -5 °C": "rain; -5 °C", "a=b": "a=b", "x@example.org": "x@example.org",
	} {
		require.Equal(t, want, rowsOf(t, cells, []any{text, nil})[0]["a"], "%q", text)
	}
}

// hasFormula reads a file as a program that expects a separator does, which need not be the file's own.
func hasFormula(t *testing.T, file string, separator rune) bool {
	in := csv.NewReader(strings.NewReader(file))
	in.Comma, in.LazyQuotes, in.FieldsPerRecord = separator, true, -1
	records, err := in.ReadAll()
	require.NoError(t, err)
	for _, record := range records {
		for _, cell := range record {
			if formula.MatchString(cell) && !number.MatchString(cell) {
				return true
			}
		}
	}
	return false
}

var formula, number = regexp.MustCompile(`^([-+@]| *=)`), regexp.MustCompile(`^-\d+$`)

func TestNoTextBecomesAFormulaUnderEitherSeparator(t *testing.T) {
	require.True(t, hasFormula(t, "x,\"a;=1\"\r\n", ';'))
	random, signs := rand.New(rand.NewPCG(1, 2)), []rune("=+-@,;\"\t\r\n a1")
	for range 2000 {
		text := make([]rune, 1+random.IntN(6))
		for i := range text {
			text[i] = signs[random.IntN(len(signs))]
		}
		for _, dialect := range []Dialect{Commas, Semicolons} {
			file := written(t, cells, dialect, []any{1, string(text)})
			require.False(t, hasFormula(t, file, ',') || hasFormula(t, file, ';') || hasFormula(t, file, '\t'), "%q", file)
		}
	}
}

func TestAnAlertsRowHasItsWorstBlockAndEveryArea(t *testing.T) {
	block := func(language, severity, area string) cap.Info {
		return cap.Info{Language: language, Severity: severity, Headline: severity + " " + language, Area: []cap.Area{{AreaDesc: area}}}
	}
	rows := rowsOf(t, Alerts,
		model.Alert{Alert: &cap.Alert{Info: []cap.Info{block("en", "Minor", "Hills"), block("en", "Severe", "Town"), block("fr", "Severe", "Ville")}}},
		model.Alert{Alert: &cap.Alert{MsgType: "Cancel", Note: "Sent in error"}})
	require.Equal(t, []string{"Severe en", "Hills | Town"}, []string{rows[0]["headline"], rows[0]["area"]})
	require.Equal(t, []string{"Cancel", "Sent in error"}, []string{rows[1]["type"], rows[1]["note"]})
}

func TestAnIncidentsRowNamesItsOwner(t *testing.T) {
	rows := rowsOf(t, Incidents, model.Incident{Count: 3, Owner: &model.Owner{By: "day-desk", Site: "north"}}, model.Incident{})
	require.Equal(t, []string{"3", "day-desk", "north", ""}, []string{rows[0]["alerts"], rows[0]["owner"], rows[0]["owner_site"], rows[1]["owner"]})
}

func TestATimelineHasARowForEachReceipt(t *testing.T) {
	at := func(milli, margin int64) model.Interval {
		return model.Interval{Earliest: time.UnixMilli(60_000 + milli - margin), Latest: time.UnixMilli(60_000 + milli + margin)}
	}
	unknown := at(-500, 0)
	unknown.Unbounded = true
	in := model.IncidentDetail{Timeline: []model.Entry{
		{Kind: model.KindAlert, Site: "a", At: at(0, 0), Receipts: map[string]model.Arrival{"a": {At: at(0, 0)}, "b": {At: at(1250, 4)}, "c": {At: at(9000, 0), Bound: true}, "d": {At: at(100, 0)}}},
		{Kind: model.KindCopy, Site: "d", At: at(100, 0)},
		{Kind: model.KindField, Site: "c", At: unknown, Value: "-0.4"},
	}}
	var got []string
	for step, err := range Steps("a", func(yield func(model.IncidentDetail, error) bool) { yield(in, nil) }) {
		require.NoError(t, err)
		row := rowsOf(t, Timelines, step)[0]
		got = append(got, strings.Join([]string{row["kind"], row["site"], row["after_start_s"], row["uncertainty_s"], row["clock"], row["result"], row["value"]}, "/"))
	}
	require.Equal(t, []string{"field/c/0//c//-0.4", "alert/a/0.5/0/a//", "copy/d/0.6/0/a//", "receipt/b/1.75/0.004/a//", "receipt/c/9.5/0/a/or sooner/"}, got)
}

func TestFiguresShareOneTable(t *testing.T) {
	rows := rowsOf(t, Figures, FigureRows(model.Figures{
		Unheard: []string{"c"},
		Timings: []model.Timing{{Measure: model.ToTake, Count: 2, Never: 1, Median: &model.Length{Seconds: 1.5, Uncertainty: 0.25}}},
		Gauges:  []model.GaugeNoise{{Rule: "river", Sensor: "=weir", Raised: 4, Alerts: 9}},
		CutOff:  []model.Isolation{{Site: "c", Count: 2, Total: model.Length{Seconds: 90}, Longest: model.Length{Seconds: 60}}},
	})...)
	require.Subset(t, rows[0], map[string]string{"measure": "take", "count": "2", "never": "1", "median_s": "1.5", "median_uncertainty_s": "0.25", "worst_s": ""})
	require.Subset(t, rows[1], map[string]string{"measure": "gauge", "count": "9", "never": "", "sensor": "'=weir", "raised": "4"})
	require.Subset(t, rows[2], map[string]string{"measure": "cut-off", "site": "c", "total_s": "90", "worst_s": "60"})
	require.Contains(t, rows[2]["caution"], "out of touch with c")
}
