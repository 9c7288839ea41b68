package logger

import (
	"fmt"
	"strings"
	"testing"
	"time"
	_ "time/tzdata" // The tests name a zone.

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"alertnet/internal/sensor/query"
)

const toa5 = `"TOA5","Weir","CR1000","1234","CR1000.Std.32","CPU:weir.CR1","5678","Min15"
"TIMESTAMP","RECORD","BattV_Min","Up","Down"
"TS","RN","Volts","m","m"
"","","Min","Avg","Avg"
"2026-03-14 04:00:00",7,12.61,4.25,"NAN"
`

// show writes each row as a rule would take it; a value that is refused has a question mark.
func show(table Table) string {
	var rows []string
	for _, row := range table.Rows {
		var cells []string
		for _, cell := range row {
			cells = append(cells, strings.TrimSuffix(strings.TrimPrefix(query.Text(cell), "2026-"), ":00Z"))
		}
		if _, err := query.Number(row[1]); err != nil {
			cells[1] = "?"
		}
		rows = append(rows, strings.Join(cells, " "))
	}
	return strings.Join(rows, "; ")
}

var files = map[string]struct {
	text          string
	options       Options
	want, problem string
}{
	"plain":           {text: "sensor,value,time\na,4.25,2026-03-14T04:00:00Z", want: "a 4.25 03-14T04:00"},
	"no time":         {text: "\uFEFFSensor,Value,Code\r\n007,4.250,01\r\nb,,\r\n", want: "007 4.25 01; b ? "},
	"German":          {text: "Pegel, Stand heute\nStation;Wehr\n\nMessstelle;Datum;Uhrzeit;Wert;Lat\n;;;m;\nM\xfchle;01.03.2026;24:00;1.204,5;52,123\n", want: "Mühle 1204.5 03-02T00:00 52.123 m"},
	"sep line":        {text: "sep=|\nsensor|value\na,b|4,5\n", want: "a,b 4.5"},
	"tabs":            {text: "# note\ngauge\tlevel (m)\twhen\na\t4.250\t3/14/26 4:00 PM\n", want: "a 4.25 03-14T16:00 m"},
	"TOA5":            {text: toa5, want: "Weir/Up 4.25 03-14T04:00 m; Weir/Down ? 03-14T04:00 m"},
	"TOA5 twice":      {text: toa5 + toa5, options: Options{Value: "up"}, want: "Weir 4.25 03-14T04:00 7 12.61 NAN m; Weir 4.25 03-14T04:00 7 12.61 NAN m"},
	"TOA5 untitled":   {text: toa5[:strings.Index(toa5, `"2026`)]},
	"wide":            {text: "Time,101,102\n2026-03-14 04:00,1,\n2026-03-14 05:00,2,3\n", want: "101 1 03-14T04:00; 101 2 03-14T05:00; 102 3 03-14T05:00"},
	"named by file":   {text: "\"Date Time, GMT+01:00\",Level\n14-Mar-26 05:00,2\n", options: Options{Name: "in/quay_20260314_0500.csv"}, want: "quay 2 03-14T04:00"},
	"no header":       {text: "a,1\nb,2\n", options: Options{Columns: []string{"sensor", "value"}}, want: "a 1; b 2"},
	"header changes":  {text: "time,a,b\n2026-03-14,1,2\ntime,b,a\n2026-03-15,3,4\n", want: "a 1 03-14T00:00; b 2 03-14T00:00; a 4 03-15T00:00; b 3 03-15T00:00"},
	"growing":         {text: "sensor,value\nMühle,14.5\nM\xc3", options: Options{Growing: true}, want: "Mühle 14.5"},
	"cut in a number": {text: "sensor,value\na,14.5\na,1", options: Options{Growing: true}, want: "a 14.5"},
	"cut and closed":  {text: "sensor,value,unit\na,14.5,m\na,1", want: "a 14.5 m", problem: "line 3"},
	"total":           {text: "sensor;value\na;1,5\nTotal Creek;2\nSumme:;3,5\nAverage;1,75\n", want: "a 1.5; Total Creek 2", problem: "line 4: \"Summe:\" is taken to sum up"},
	"total with time": {text: "sensor,value,time\na,1,2026-03-14\nTOTAL,1,2026-03-14\n", want: "a 1 03-14T00:00", problem: "line 3"},
	"total of wide":   {text: "time,a,b\n2026-03-14,1,2\nTotal,1,2\n", want: "a 1 03-14T00:00; b 2 03-14T00:00", problem: "line 3"},
	"named total":     {text: "sensor,value,time\na,1,2026-03-14\ntotal,1,2026-03-14\ntotal,2,2026-03-15\n", want: "a 1 03-14T00:00; total 1 03-14T00:00; total 2 03-15T00:00"},
	"stray quote":     {text: "sensor,value\n\"a,1\nb,2\n\"c\nd\",3\n", want: "b 2; c d 3", problem: "line 2"},
	"unquoted comma":  {text: "sensor,value\na,4,5\nb,2\n", want: "b 2", problem: "line 2: there are 3 cells"},
	"bad time":        {text: "sensor,value,time\na,1,2026-02-30 04:00\nb,2,1773460800\n", want: "b 2 03-14T04:00", problem: "line 2: the time"},
	"order shown":     {text: "sensor,value,time\na,1,01/03/2026\na,2,14/03/2026\n", want: "a 1 03-01T00:00; a 2 03-14T00:00"},
	"order stated":    {text: "sensor,value,time\na,1,01/03/2026\na,2,14/03/2026\n", options: Options{DateOrder: "mdy"}, want: "a 1 01-03T00:00", problem: "does not fit"},
	"orders mixed":    {text: "sensor,value,time\na,1,01/03/2026\na,2,14/03/2026\na,3,03/15/2026\n", want: "a 2 03-14T00:00; a 3 03-15T00:00", problem: "date_order"},
	"1,234":           {text: "sensor,value\na,\"1,234\"\nb,7\n", want: "a ?; b 7", problem: "set decimal"},
	"1.234":           {text: "sensor;value\na;1.234\n", want: "a ?", problem: "set decimal"},
	"mark shown":      {text: "sensor;value\na;1,234\nb;0,5\nc;1.234\n", want: "a 1.234; b 0.5; c 1234"},
	"mark stated":     {text: "sensor;value\na;1,234\n", options: Options{Decimal: "point"}, want: "a 1234"},
}

func TestFiles(t *testing.T) {
	for name, c := range files {
		t.Run(name, func(t *testing.T) {
			table, err := Read([]byte(c.text), c.options)
			require.NoError(t, err)
			assert.Equal(t, c.want, show(table))
			if c.problem == "" {
				assert.Empty(t, table.Problems)
			} else {
				assert.Contains(t, strings.Join(table.Problems, "\n"), c.problem)
			}
		})
	}
}

func TestRefusals(t *testing.T) {
	for text, want := range map[string]string{
		"sensor,value,time\na,1,01/03/2026 04:00\n":        `line 2: the time "01/03/2026 04:00" is ambiguous: set date_order`,
		"sensor,value,time\na,1,26/03/14 04:00\n":          "date_order",
		"sensor,value,time\na,1,2026-03-14 04:00 CST\n":    "timezone",
		"time,Up (m),Air (C)\n2026-03-14,1,2\n":            "different units",
		"sensor,time,flow,depth\na,2026-03-14 04:00,1,2\n": "set sensor and value",
		"time,value\n2026-03-14,1\n":                       "station",
		"a,1\nb,2\n":                                       "no row names the columns",
		"PK\x03\x04":                                       "save it as CSV",
	} {
		_, err := Read([]byte(text), Options{})
		assert.ErrorContains(t, err, want, text)
	}
	for _, o := range []Options{{Decimal: "x"}, {DateOrder: "dym"}, {Separator: `"`}, {Value: "a", Values: []string{"b"}}, {Sensor: "a", Value: "A"}} {
		assert.Error(t, o.Validate(), o)
	}
}

func TestDateForms(t *testing.T) {
	for _, form := range []string{
		"2026/3/14 4:30", "14.03.26 04.30", "14. März 2026 04:30", "March 14th, 2026 4:30 a.m.", "Sat, 14 Mar 2026 04:30:00 GMT",
		"20260314T043000Z", "202603140430", "2026-03-14T05:30:00.000+01:00", "46095,1875", "1773462600000", "03-14-2026 04:30",
	} {
		table, err := Read([]byte("sensor;value;time\na;1;"+form), Options{})
		require.NoError(t, err, form)
		assert.Equal(t, "a 1 03-14T04:30", show(table), form)
	}
}

func TestTheHourThatRepeats(t *testing.T) {
	zone, err := time.LoadLocation("Europe/Berlin")
	require.NoError(t, err)
	text := "sensor,value,time\n"
	for i, clock := range []string{"02:00", "02:30", "02:00", "02:30", "03:00"} {
		text += fmt.Sprintf("a,%d,2026-10-25 %s\n", i, clock)
	}
	table, err := Read([]byte(text), Options{Zone: zone})
	require.NoError(t, err)
	assert.Equal(t, "a 0 10-25T00:00; a 1 10-25T00:30; a 2 10-25T01:00; a 3 10-25T01:30; a 4 10-25T02:00", show(table))
}

func TestAGrowingFileNeverGivesAWrongReading(t *testing.T) {
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(toa5)
	require.NoError(t, err)
	for _, text := range []string{toa5, wide} {
		for end := range len(text) + 1 {
			table, err := Read([]byte(text[:end]), Options{Growing: true})
			require.NoError(t, err, end)
			if end == len(text) || len(table.Rows) > 0 {
				assert.Equal(t, files["TOA5"].want, show(table), end)
			}
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range files {
		f.Add([]byte(c.text), c.options.Growing)
	}
	f.Fuzz(func(t *testing.T, data []byte, growing bool) {
		table, _ := Read(data, Options{Name: "quay.csv", Growing: growing})
		assert.LessOrEqual(t, len(table.Problems), maxProblems+1)
		for _, row := range table.Rows {
			require.Len(t, row, len(table.Columns))
			require.NotEmpty(t, row[0])
		}
	})
}
