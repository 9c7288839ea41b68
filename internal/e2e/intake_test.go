package e2e

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/testing/dbtest"
	"alertnet/internal/testing/testenv"
)

func TestAgencyAlertsComeOutOfAnotherSiteByteForByte(t *testing.T) {
	slow(t)
	files, err := filepath.Glob(filepath.Join(testenv.Corpus(t), "brightsky", "*.xml"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	n := mesh(t, 2).start()
	for _, file := range files[:min(len(files), 3)] {
		original, err := os.ReadFile(file)
		require.NoError(t, err)
		stdout, _ := n[0].command(0, "inject", "--json", "--wait", "all", "--timeout", "1m", file)
		id := decode[model.Accepted](t, stdout).Alerts[0].ID
		assert.True(t, string(original) == string(get[[]byte](n[1], "/v1/alerts/"+id+"/cap")), "the API changed %s", file)
		shown, _ := n[1].command(0, "show", "--cap", id)
		assert.True(t, string(original) == shown, "show changed %s", file)
	}
}

// sendRaw does what "nc -N" does, and returns the lines of the answer.
func (s *site) sendRaw(text string) []string {
	s.t.Helper()
	conn, err := net.Dial("tcp", s.ports.Load().Listen)
	require.NoError(s.t, err)
	defer conn.Close()
	require.NoError(s.t, conn.SetDeadline(time.Now().Add(patience)))
	_, err = io.WriteString(conn, text)
	require.NoError(s.t, err)
	require.NoError(s.t, conn.(*net.TCPConn).CloseWrite())
	answer, err := io.ReadAll(conn)
	require.NoError(s.t, err)
	return strings.Split(strings.TrimSpace(string(answer)), "\n")
}

func TestRawCAPGetsOneLineForEachAlert(t *testing.T) {
	t.Parallel()
	n := mesh(t, 2).start()
	const bad = `<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"></alert>`
	lines := n[0].sendRaw(named("first").String() + bad + named("first").String() + named("second").String())
	require.Len(t, lines, 4)
	for i, want := range []string{`^ok \w+ first$`, `^error .*identifier`, `^duplicate \w+ first$`, `^ok \w+ second$`} {
		assert.Regexp(t, want, lines[i])
	}
	n.awaitAlerts("first", "second")
}

// gauges makes a database, and the least rule that watches it.
func gauges(t *testing.T, level, every string) (db *dbtest.Server, yaml string) {
	db = dbtest.SQLite(t)
	db.Exec("CREATE TABLE latest (gauge TEXT, level REAL); INSERT INTO latest VALUES ('weir', 1.0), ('mill', " + level + ")")
	return db, `
sensors:
  - name: river
    database: ` + db.URL + `      # or postgres://..., mysql://...
    query: SELECT gauge AS sensor, level AS value FROM latest
    every: ` + every + `
    event: Flood
    levels:
      - {above: 4.0, severity: Moderate}
      - {above: 5.0, severity: Severe}
    deadband: 0.2
`
}

func TestTheLeastSensorRuleRaisesAnAlertAndPagesSomeone(t *testing.T) {
	slow(t)
	_, rule := gauges(t, "5.3", "10s")
	duty := newReceiver(t)
	n := mesh(t, 2)
	n[0].configure(rule + duty.yaml(""))
	n.start()
	n[1].awaitStatus("to hold the alert", func(status model.Status) bool { return status.Alerts > 0 })
	alerts := n[1].alerts()
	require.Len(t, alerts, 1)
	assert.Equal(t, []string{"1", "Flood", "Severe", "active"}, []string{alerts[0].Origin, alerts[0].Info[0].Event, alerts[0].Severity, alerts[0].State})
	assert.Contains(t, alerts[0].Info[0].Headline, "mill")
	duty.await(page{"incident.opened", alerts[0].Incident, "1"})
}

func TestTwoSitesThatPollOneDatabaseGiveOneIncident(t *testing.T) {
	slow(t)
	db, rule := gauges(t, "3.0", "100ms")
	n := mesh(t, 3)
	n[:2].configure(rule)
	n.start()
	move := func(level, state, severity string) {
		t.Helper()
		db.Exec("UPDATE latest SET level = " + level + " WHERE gauge = 'mill'")
		for _, s := range n {
			await(t, "one incident that is "+state+" and "+severity+" at site "+s.id, func() bool {
				incidents := get[model.Incidents](s, "/v1/incidents").Incidents
				require.LessOrEqual(t, len(incidents), 1, "%+v", incidents)
				return len(incidents) == 1 && incidents[0].State == state && incidents[0].Severity == severity
			})
		}
	}
	move("4.5", "active", "Moderate")
	move("5.5", "active", "Severe")
	// A site that is down while the river falls must end its own episode when it returns.
	kill(n[0])
	db.Exec("UPDATE latest SET level = 4.5 WHERE gauge = 'mill'")
	n[0].start()
	move("4.5", "active", "Moderate")
	move("3.0", "ended", "Severe")
}
