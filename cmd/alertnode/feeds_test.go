package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestFeedsAreTriedWithoutASite(t *testing.T) {
	t.Parallel()
	agency := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/austria" {
			fmt.Fprint(w, "<error>Invalid PIN</error>")
			return
		}
		fmt.Fprint(w, `<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>1</identifier><sender>a@example.org</sender>`+
			`<sent>2026-03-01T04:05:06+01:00</sent><status>Actual</status><msgType>Alert</msgType><scope>Public</scope><info><category>Met</category>`+
			`<event>Flood</event><urgency>Immediate</urgency><severity>Severe</severity><certainty>Observed</certainty></info></alert>`)
	}))
	defer agency.Close()
	file := writeFile(t, t.TempDir(), "site.yaml", fmt.Sprintf(`feeds:
  - {name: alps, preset: meteoalarm, region: Austria, url: "%[1]s/{region}", complete: false}
  - {name: worst, url: "%[1]s/austria", min_severity: Extreme, area: ["47,13 50"]}
  - {name: pin, preset: ipaws, url: "%[1]s/{since}"}
`, agency.URL))
	sh := offline(t)
	assert.Regexp(t, `(?s)alps gave 1 alert, and a site would take 1\..*Severe +Flood`, sh.ok("feeds", "test", file, "alps"))
	assert.JSONEq(t, `{"name":"worst","kind":"feed","ok":true,"read":1,"alerts":[]}`, sh.ok("feeds", "test", "--json", file, "worst"))
	sh.says(exitFailed, "pin FAILS: the answer is not Atom", "feeds", "test", file)
	sh.says(exitFailed, `no feed or stream named "alp"`, "feeds", "test", file, "alp")
}
