package alertnode_test

import (
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/testing/dbtest"
)

func riverRule(url string) string {
	return `
sensors:
  - {name: river, database: "` + url + `", query: "SELECT 'weir' AS sensor, 5.5 AS value", every: 100ms, event: Flood, levels: [{above: 5, severity: Severe}]}
`
}

func TestABadReloadLeavesTheOldConfigurationRunning(t *testing.T) {
	t.Parallel()
	s := plan(t, "north").configured("").start()
	rule := riverRule(dbtest.SQLite(t).URL)
	require.NoError(t, s.configured(rule).Reload())
	eventually(t, func(t require.TestingT) { require.Len(t, s.identifiers(t, ""), 1) })

	require.ErrorContains(t, s.configured(rule+"retenton: 1d").Reload(), `did you mean "retention"`)
	status := get[model.Status](s, "/v1/status")
	require.Len(t, status.Sources, 1)
	require.Contains(t, status.Warnings[len(status.Warnings)-1], "the old one stays in force")

	require.NoError(t, s.configured(rule).Reload())
	require.Len(t, get[model.Status](s, "/v1/status").Warnings, len(status.Warnings)-1)
	require.Len(t, s.identifiers(t, ""), 1)
}

func TestTheSampleAlertingRulesNameMetricsThatExist(t *testing.T) {
	t.Parallel()
	a, _, _ := trio(t, riverRule(dbtest.SQLite(t).URL)+`notify: [{name: duty, webhook: "http://`+proxy(t, "").Addr()+`"}]`)
	a.claim(http.StatusOK, "select", "desk", "pump/7")
	metrics := string(a.bytes("/metrics"))
	require.Contains(t, metrics, "\nalertnode_select_seconds_count 1\n")
	require.Contains(t, metrics, "\n"+`alertnode_peer_state{peer="b",state="idle"} 0`)

	assertRulesFind(t, metrics, false)
}

// assertRulesFind checks the sample rules on the database, which has metrics only where it is configured, or else the rest.
func assertRulesFind(t *testing.T, metrics string, ofDatabase bool) {
	rules, err := os.ReadFile("../samples/prometheus/alertnode.rules.yaml")
	require.NoError(t, err)
	names := slices.DeleteFunc(regexp.MustCompile(`alertnode_\w+`).FindAllString(string(rules), -1), func(name string) bool {
		return strings.HasPrefix(name, "alertnode_database_") != ofDatabase
	})
	require.NotEmpty(t, names)
	for _, name := range names {
		assert.Regexp(t, "\n"+name+"[ {]", metrics)
	}
}
