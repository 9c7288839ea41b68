package cap

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// complete returns the alert that has every element, after replacing each old text by the new one after it.
func complete(t testing.TB, edits ...string) string {
	t.Helper()
	text := string(readFile(t, "testdata/complete.xml"))
	for i := 0; i < len(edits); i += 2 {
		require.Contains(t, text, edits[i])
		text = strings.ReplaceAll(text, edits[i], edits[i+1])
	}
	return text
}

// bare is complete without its XML declaration.
func bare(t testing.TB, edits ...string) string {
	t.Helper()
	return strings.TrimPrefix(complete(t, edits...), xmlDeclaration)
}

func readOne(t *testing.T, text string) (*Alert, []Problem) {
	t.Helper()
	checkInvariants(t, []byte(text))
	result, err := Read([]byte(text), Options{})
	require.NoError(t, err)
	require.Len(t, result.Documents, 1)
	return result.Documents[0].Alert, result.Problems
}

func encode(t *testing.T, enc encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := enc.NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

func TestEveryElementIsRead(t *testing.T) {
	a, problems := readOne(t, complete(t))
	assert.Empty(t, problems)
	got, err := json.Marshal(a)
	require.NoError(t, err)
	assert.JSONEq(t, `{"version":"1.2","identifier":"complete-2","sender":"warnings@example.org",
		"sent":"2026-03-01T04:05:06+01:00","status":"Actual","msgType":"Update","source":"Gauge 7","scope":"Restricted",
		"restriction":"Responders","addresses":["day-desk","night desk"],"code":["profile-1"],"note":"Every element of CAP 1.2",
		"references":[{"sender":"warnings@example.org","identifier":"complete-1","sent":"2026-03-01T02:00:00Z"}],
		"incidents":["valley","spring flood"],"signed":false,
		"info":[{"language":"en-GB","category":["Met"],"event":"Flood","responseType":["Evacuate"],"urgency":"Immediate",
		"severity":"Severe","certainty":"Likely","audience":"Residents","eventCode":[{"valueName":"SAME","value":"FLW"}],
		"effective":"2026-03-01T04:10:00+01:00","onset":"2026-03-01T06:00:00+01:00","expires":"2026-03-02T04:00:00+01:00",
		"senderName":"Example Flood Authority","headline":"Crue de la rivière","description":"Rain & snow melt.",
		"instruction":"Move to higher ground.","web":"https://example.org/flood","contact":"The day desk",
		"parameter":[{"valueName":"level","value":"5.3"}],
		"resource":[{"resourceDesc":"Map","mimeType":"text/plain","size":3,"uri":"map.txt","derefUri":"bWFw",
		"digest":"37745ed7a0f005fb14522c5cc7c1ba3d9e0df579"}],
		"area":[{"areaDesc":"Example Valley",
		"polygon":[[{"lat":14,"lon":121},{"lat":14,"lon":122},{"lat":15,"lon":122},{"lat":14,"lon":121}]],
		"circle":[{"center":{"lat":14.5,"lon":121.5},"radius":2.5}],"geocode":[{"valueName":"district","value":"7"}],
		"altitude":10,"ceiling":250.5}]}]}`, string(got))
}

func TestReferencesAndInfoAreAlwaysArrays(t *testing.T) {
	a, _ := readOne(t, `<alert xmlns="`+namespace12+`"><identifier>a</identifier><sender>b</sender><msgType>Ack</msgType></alert>`)
	got, err := json.Marshal(a)
	require.NoError(t, err)
	assert.Contains(t, string(got), `"references":[]`)
	assert.Contains(t, string(got), `"info":[]`)
}

func TestOtherSpellingsReadAlike(t *testing.T) {
	want, _ := readOne(t, complete(t))
	prefixed := strings.NewReplacer("</", "</c:", "<", "<c:", "xmlns", "xmlns:c").Replace(bare(t))
	for name, c := range map[string]struct {
		text string
		line int // of the first warning, or 0 for none
	}{
		"byte order mark":    {byteOrderMark + complete(t), 0},
		"CRLF":               {complete(t, "\n", "\r\n"), 0},
		"prefixes":           {prefixed, 0},
		"CDATA":              {complete(t, "Rain &amp; snow", "<![CDATA[Rain & snow]]>"), 0},
		"comment":            {complete(t, "Severe", "Sev<!-- x -->ere"), 0},
		"numeric reference":  {complete(t, "è", "&#xE8;"), 0},
		"padded text":        {complete(t, ">Flood<", ">\n Flood\t<"), 0},
		"empty shapes":       {complete(t, "<circle>", "<polygon/><circle> </circle><circle>"), 0},
		"schema location":    {complete(t, "<alert ", `<alert xmlns:x="`+instanceNamespace+`" x:schemaLocation="a b" `), 0},
		"Latin-1":            {encode(t, charmap.ISO8859_1, complete(t, "UTF-8", "iso-8859-1")), 0},
		"DOS":                {encode(t, charmap.CodePage850, complete(t, "UTF-8", "IBM850")), 0},
		"UTF-16":             {encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), complete(t, "UTF-8", "UTF-16")), 0},
		"UTF-16BE":           {encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), complete(t, "UTF-8", "UTF-16BE")), 0},
		"UTF-32":             {encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), complete(t, "UTF-8", "UTF-32")), 0},
		"UTF-16 as UTF-8":    {encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), complete(t)), 1},
		"UTF-8 as UTF-16":    {complete(t, "UTF-8", "utf-16"), 1},
		"UTF-8 as Latin-1":   {complete(t, "UTF-8", "ISO-8859-1"), 1},
		"UTF-8 as ASCII":     {complete(t, "UTF-8", "us-ascii"), 33},
		"Latin-1 as UTF-8":   {encode(t, charmap.ISO8859_1, complete(t)), 33},
		"unknown encoding":   {complete(t, "UTF-8", "none"), 1},
		"late declaration":   {"\n" + complete(t), 2},
		"trailing junk":      {complete(t) + "NNNN", 63},
		"control character":  {complete(t, "Rain", "Ra\x01in"), 34},
		"bare ampersand":     {complete(t, "&amp;", "&"), 34},
		"HTML entity":        {complete(t, "è", "&egrave;"), 33},
		"markup":             {complete(t, "higher", "<b>hig<i>h</i>er</b>"), 35},
		"no namespace":       {complete(t, ` xmlns="`+namespace12+`"`, ""), 2},
		"undeclared prefix":  {strings.Replace(prefixed, "xmlns:c", "xmlns:d", 1), 1},
		"enumeration case":   {complete(t, "Severe", " SEVERE"), 22},
		"CR line ends":       {complete(t, "Severe", "severe", "\n", "\r"), 22},
		"element case":       {complete(t, "msgType", "MsgType"), 7},
		"end tag case":       {complete(t, "</event>", "</Event>"), 19},
		"lost end tag":       {complete(t, "</headline>", ""), 33},
		"lost block end":     {complete(t, "</eventCode>", ""), 25},
		"empty info":         {complete(t, "</info>", "</info><info/>"), 61},
		"lost last end tag":  {complete(t, "</alert>\n", ""), 62},
		"order":              {complete(t, "<source>Gauge 7</source>", "", "</info>", "</info><source>Gauge 7</source>"), 61},
		"repeat":             {complete(t, "</status>", "</status><status>Test</status>"), 6},
		"extension":          {complete(t, "<status>", `<status xmlns="urn:x">Test</status><status>`), 6},
		"language":           {complete(t, "en-GB", "en_GB"), 17},
		"spaced references":  {complete(t, ",complete-1,", ", complete-1, "), 14},
		"broken reference":   {complete(t, "<references>", "<references>lost,one "), 14},
		"pair as text":       {complete(t, "<valueName>SAME</valueName>\n      <value>FLW</value>", "SAME=FLW"), 25},
		"DOCTYPE":            {complete(t, "<alert ", `<!DOCTYPE alert [<!ENTITY a "]>">]><alert `), 2},
		"unquoted attribute": {complete(t, "<info>", "<info id=1>"), 16},
	} {
		t.Run(name, func(t *testing.T) {
			got, problems := readOne(t, c.text)
			assert.Equal(t, want, got)
			if c.line == 0 {
				assert.Empty(t, problems)
			} else if assert.NotEmpty(t, problems) {
				assert.Equal(t, c.line, problems[0].Line, problems)
			}
		})
	}
}

func TestDeclaredEncodings(t *testing.T) {
	for _, c := range []struct {
		enc            encoding.Encoding
		label, written string
	}{
		{japanese.ShiftJIS, "Shift_JIS", "洪水警報"},
		{simplifiedchinese.GBK, "GB2312", "洪水预警"},
		{charmap.KOI8R, "koi8-r", "Наводнение"},
		{charmap.Windows1250, "cp1250", "Powódź"},
	} {
		a, problems := readOne(t, encode(t, c.enc, complete(t, "UTF-8", c.label, "Crue de la rivière", c.written)))
		assert.Equal(t, c.written, a.Info[0].Headline)
		assert.Empty(t, problems)
	}
}

func TestRepairedValues(t *testing.T) {
	description := func(a *Alert) any { return a.Info[0].Description }
	severity := func(a *Alert) any { return a.Info[0].Severity }
	for _, c := range []struct {
		old, new string
		field    func(*Alert) any
		want     any
		warning  string
	}{
		{"Rain &amp; snow melt.", "one<br>two<p>three</p>", description, "one\ntwo\nthree", "<br>"},
		{"Rain &amp; snow melt.", "below <5 m, ask <desk@example.org>", description, "below <5 m, ask <desk@example.org>", "not escaped"},
		{"Severe", "High", severity, "Unknown", "Extreme, Severe"},
		{"<severity>Severe</severity>", "", severity, "", "no <severity>"},
		{">Actual<", ">Drill<", func(a *Alert) any { return a.Status }, "Exercise", "<status>"},
		{">Update<", ">cancelled<", func(a *Alert) any { return a.MsgType }, "Cancel", "<msgType>"},
		{"<msgType>Update</msgType>", "", func(a *Alert) any { return a.MsgType }, "Update", "no <msgType>"},
		{">Restricted<", ">Staff<", func(a *Alert) any { return a.Scope }, "Restricted", "<scope>"},
		{">Evacuate<", ">all clear<", func(a *Alert) any { return a.Info[0].ResponseType }, []string{"AllClear"}, "<responseType>"},
		{">Likely<", ">Very Likely<", func(a *Alert) any { return a.Info[0].Certainty }, "Likely", "CAP 1.2 has no"},
		{"2026-03-01T04:05:06+01:00", "soon", func(a *Alert) any { return a.Sent.Minute() }, 10, "<effective> is used"},
		{"2026-03-02T04", "2026-02-02T04", func(a *Alert) any { return a.Info[0].Expires.Month() }, time.February, "before <effective>"},
		{"2026-03-01T06", "2026-03-03T06", func(a *Alert) any { return a.Info[0].Onset.Day() }, 3, "before <onset>"},
		{">250.5<", ">5<", func(a *Alert) any { return *a.Info[0].Area[0].Ceiling }, 5.0, "below <altitude>"},
	} {
		t.Run(c.new, func(t *testing.T) {
			a, problems := readOne(t, complete(t, c.old, c.new))
			assert.Equal(t, c.want, c.field(a))
			assert.Contains(t, fmt.Sprint(problems), c.warning)
		})
	}
}

func TestTimes(t *testing.T) {
	want := time.Date(2026, 3, 1, 3, 5, 0, 0, time.UTC)
	for _, text := range []string{
		"2026-03-01T03:05:00Z", "2026-03-01t03:05:00z", "2026-03-01T04:05:00.000+01:00", "2026-03-01T04:05:00+0100",
		"2026-03-01T04:05:00+01", "2026-03-01 04:05:00 +01:00", "2026-03-01T04:05+01:00", "2026-03-01T03:05:00",
		"20260301T030500Z", "20260301030500", "2026/03/01 03:05:00 UTC", "2026-3-1T4:05:00+1:00", "2026-03-01T08:35:00+0530",
		"Sun, 01 Mar 2026 03:05:00 GMT", "Sat, 28 Feb 2026 22:05:00 -0500", "28 Feb 2026 22:05 EST", "01.03.2026 04:05 CET",
		"2026-03-01 04:05:00 GMT+1", "1772334300", "2026-03-01T04:05:00,0+01:00",
	} {
		a, problems := readOne(t, complete(t, "2026-03-01T04:05:06+01:00", text))
		assert.True(t, want.Equal(a.Sent), "%s read as %s", text, a.Sent)
		assert.Len(t, problems, 1, text)
	}
	for _, text := range []string{"", "01/03/2026 03:05", "2026-02-30T03:05:00+01:00", "2026-03-01 03:05:00 IST", "2026-03-01T03:05:00+25:00"} {
		_, form := parseTime(text)
		assert.Equal(t, timeUnreadable, form, text)
	}
}

func TestVersion10(t *testing.T) {
	a, problems := readOne(t, `<alert xmlns="http://www.incident.com/cap/1.0"><identifier>b</identifier><sender>s</sender>
		<sent>2026-03-01T03:05:00Z</sent><status>Actual</status><msgType>Update</msgType><password>secret</password>
		<references>a/s</references><info><event>Flood</event><urgency>Past</urgency><severity>Minor</severity>
		<certainty>Very Likely</certainty><parameter>level=a=5</parameter></info></alert>`)
	assert.Empty(t, problems)
	assert.Equal(t, "1.0", a.Version)
	assert.Equal(t, []Reference{{Sender: "s", Identifier: "a"}}, a.References)
	assert.Equal(t, []Pair{{"level", "a=5"}}, a.Info[0].Parameter)
}

// wrappers returns documents that each hold the alert, which has no XML declaration.
func wrappers(alert string) map[string]string {
	const atom = `<feed xmlns="http://www.w3.org/2005/Atom" xmlns:x="urn:x"><entry><content>%s</content></entry></feed>`
	return map[string]string{
		"Atom":    fmt.Sprintf(atom, alert),
		"escaped": fmt.Sprintf(atom, html.EscapeString(xmlDeclaration+alert)),
		"CDATA":   "<rss><item><description>\n<![CDATA[" + alert + "]]></description></item></rss>",
		"base64":  "<EDXLDistribution><contentData>" + base64.StdEncoding.EncodeToString([]byte(alert)) + "</contentData></EDXLDistribution>",
		"alert":   "<alert><id>1</id>" + alert + "</alert>",
	}
}

func TestWrappers(t *testing.T) {
	want, _ := readOne(t, complete(t))
	all := wrappers(bare(t))
	all["inherited"] = `<alerts xmlns="` + namespace12 + `">` + bare(t, ` xmlns="`+namespace12+`"`, "") + "</alerts>"
	for name, text := range all {
		got, problems := readOne(t, text)
		assert.Equal(t, want, got, name)
		assert.Empty(t, problems, name)
	}
	_, problems := readOne(t, wrappers(bare(t, "Severe", "severe"))["CDATA"])
	assert.Equal(t, 22, problems[0].Line)
}

func TestOneBadAlertDoesNotStopTheRest(t *testing.T) {
	good := bare(t)
	for name, c := range map[string]struct {
		text   string
		strict bool
	}{
		"unidentified": {"<feed>" + good + bare(t, "complete-2", "") + good + "</feed>", false},
		"invalid":      {"<feed>" + good + bare(t, "Severe", "severe") + good + "</feed>", true},
		"oversize":     {"<feed>" + good + bare(t, "Rain", strings.Repeat("x", MaxAlertBytes)) + good + "</feed>", false},
		"cut short":    {complete(t) + complete(t)[:900] + complete(t), false},
	} {
		result, err := Read([]byte(c.text), Options{Strict: c.strict})
		require.NoError(t, err, name)
		assert.Len(t, result.Documents, 2, name)
		assert.Contains(t, fmt.Sprint(result.Problems), levelError, name)
	}
}

func TestEntitiesAreNeverExpanded(t *testing.T) {
	doctype := `<!DOCTYPE alert [<!ENTITY a "expanded"><!ENTITY b SYSTEM "testdata/complete.xml">]><alert `
	a, problems := readOne(t, complete(t, "<alert ", doctype, "Rain &amp; snow melt.", "&a;&b;"))
	assert.Equal(t, "&a;&b;", a.Info[0].Description)
	assert.Len(t, problems, 2)
}

func TestRefusals(t *testing.T) {
	nested := func(n int) string { return strings.Repeat("<a>", n) + bare(t) + strings.Repeat("</a>", n) }
	for _, c := range []struct {
		text, message string
		cause         error
	}{
		{"", "empty", ErrEmpty},
		{byteOrderMark + " \r\n", "empty", ErrEmpty},
		{`{"alert": 1}`, "not XML", ErrNoAlert},
		{"<html><alert>Service down</alert></html>", "<html>", ErrNoAlert},
		{complete(t) + strings.Repeat(" ", MaxAlertBytes), "8 MiB", ErrTooLarge},
		{strings.Repeat(" ", MaxInputBytes+1), "32 MiB", ErrTooLarge},
		{nested(maxDepth - 4), "depth", ErrTooLarge},
		{complete(t, "<note>", strings.Repeat("<code/>", maxElements)+"<note>"), "elements", ErrTooLarge},
		{"<a>" + strings.Repeat("<", 2*maxFlaws), "broken", ErrTooLarge},
		{complete(t)[:900], "cut short", nil},
		{complete(t, "complete-2", " "), "<identifier>", nil},
	} {
		result, err := Read([]byte(c.text), Options{})
		require.ErrorContains(t, err, c.message)
		if c.cause != nil {
			assert.ErrorIs(t, err, c.cause)
		}
		assert.Empty(t, result.Documents)
		assert.Contains(t, fmt.Sprint(result.Problems), c.message)
	}
	readOne(t, nested(maxDepth-5))
}

func TestProblemsAreBounded(t *testing.T) {
	_, problems := readOne(t, complete(t, "<note>", strings.Repeat("<x/>", 2*maxProblems)+"<note>"))
	require.Len(t, problems, maxProblems)
	assert.Contains(t, problems[maxProblems-1].Message, "not listed")
}

func BenchmarkRead(b *testing.B) {
	ordinary := complete(b, "14,121 14,122 15,122 14,121", ringText(wavyRing(48, 0)))
	for _, c := range [][2]string{
		{"ordinary", ordinary},
		{"winding", complete(b, "14,121 14,122 15,122 14,121", ringText(wavyRing(48, 1)))},
		{"etree", ordinary + "<!-- -->"},
		{"41000 points", complete(b, "14,121 14,122 15,122 14,121", ringText(wavyRing(41000, 1)))},
	} {
		b.Run(c[0], func(b *testing.B) {
			data := []byte(c[1])
			b.ReportAllocs()
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				if result, _ := Read(data, Options{}); len(result.Problems) > 0 {
					b.Fatal(result.Problems)
				}
			}
		})
	}
}
