package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

// releasedCommand is command, by the released program.
func (s *site) releasedCommand(status int, args ...string) (stdout string) {
	s.t.Helper()
	stdout, _ = runProgram(s.t, released(s.t), status, append(args, "--node", s.ports.Load().HTTP)...)
	return stdout
}

// releasedCommandShows requires success, and some text in the output.
func (s *site) releasedCommandShows(text string, args ...string) {
	s.t.Helper()
	require.Contains(s.t, s.releasedCommand(0, args...), text, "alertnode %s", strings.Join(args, " "))
}

func TestTheReleasedCommandsHandleAlertsAndIncidents(t *testing.T) {
	slow(t)
	s := mesh(t, 1).start()[0]
	inject := func(args ...string) string {
		t.Helper()
		return decode[model.Accepted](t, s.releasedCommand(0, append([]string{"inject", "--json", "--wait", "all"}, args...)...)).Alerts[0].ID
	}
	incidentOf := func(id string) model.Incident { return get[model.Incident](s, "/v1/incidents/"+id) }
	file := filepath.Join(t.TempDir(), "alert.xml")
	require.NoError(t, os.WriteFile(file, []byte(named("from-a-file").String()), 0o600))
	first := inject(file)
	composed := inject("--event", "Gale", "--severity", "Minor", "--headline", "Gale on the quay", "--area", "Quay", "--circle", "52.38,-2.32 3")
	update := inject("--update", composed, "--severity", "Extreme")

	s.releasedCommandShows("from-a-file", "alerts")
	s.releasedCommandShows("Polygon", "alerts", "--geojson", "--point", "52.38,-2.32")
	s.releasedCommandShows("The river is rising.", "show", first)
	assert.Equal(t, named("from-a-file").String(), s.releasedCommand(0, "show", "--cap", first))
	s.releasedCommandShows("before", "relate", first, update)
	s.releasedCommandShows("Gale on the quay", "incidents", "--state", "active", "--unowned")
	s.releasedCommandShows("Extreme", "incident", composed)
	s.releasedCommandShows("Gale on the quay", "report", composed)
	s.releasedCommandShows("from-a-file", "report", "--since", "12h", "--json")

	s.releasedCommand(0, "incident", "merge", "--by", "day-desk", first, composed)
	assert.Equal(t, 3, incidentOf(first).Count)
	s.releasedCommand(0, "incident", "split", "--by", "day-desk", first, composed, update)
	assert.Equal(t, 1, incidentOf(first).Count)
	s.releasedCommand(0, "incident", "close", "--by", "day-desk", "--reason", "a false alarm", first)
	assert.Equal(t, "closed", incidentOf(first).State)
	s.releasedCommand(0, "incident", "reopen", "--by", "day-desk", first)
	assert.Equal(t, "active", incidentOf(first).State)
	inject("--all-clear", update)
	inject("--cancel", first)

	watch := spawnProgram(t, released(t), "watch", "--after", "0", "--node", s.ports.Load().HTTP)
	for _, text := range []string{"from-a-file", "while-watching"} {
		await(t, "watch to print "+text, func() bool { return strings.Contains(watch.Stdout.String(), text) })
		s.send(named("while-watching-" + text))
	}
}

func TestTheReleasedCommandsHandleOwnersAndData(t *testing.T) {
	slow(t)
	s := mesh(t, 1).start()[0]
	s.send(named("backed-up"))
	granted := decode[model.Outcome](t, s.releasedCommand(0, "select", "--json", "--by", "day-desk", "pump/7"))
	s.releasedCommandShows("granted", "operation", "--json", granted.Op)
	s.releasedCommand(3, "select", "--by", "night-desk", "pump/7")
	s.releasedCommand(0, "set", "--by", "day-desk", "pump/7", "speed", "high")
	s.releasedCommand(0, "note", "--by", "night-desk", "pump/7", "greased")
	s.releasedCommand(0, "transfer", "--by", "day-desk", "--to", "night-desk", "pump/7")
	s.releasedCommandShows("night-desk", "selections", "--strict")
	s.releasedCommand(0, "select", "--by", "harbour", "--take-over", "--reason", "no answer", "pump/7")
	for _, text := range []string{"harbour", "high", "greased"} {
		s.releasedCommandShows(text, "object", "pump/7")
	}
	s.releasedCommandShows(`"value":"high"`, "snapshot")
	s.releasedCommand(0, "deselect", "--by", "harbour", "pump/7")
	assert.Empty(t, s.selections())

	file := filepath.Join(t.TempDir(), "backup")
	s.releasedCommand(0, "backup", file)
	kill(s)
	s.dir = filepath.Join(t.TempDir(), "restored")
	run(t, 0, "restore", "--data", s.dir, file)
	assert.Equal(t, []string{"backed-up"}, s.start().identifiers())
}

func TestTheReleasedCommandsHandleSensors(t *testing.T) {
	slow(t)
	_, rule := gauges(t, "5.3", "1h")
	s := mesh(t, 1).configure(rule).start()[0]
	s.awaitStatus("to raise an alert", func(status model.Status) bool { return status.Alerts > 0 })
	s.releasedCommandShows("river", "status")
	await(t, "the sensor to be listed", func() bool { return strings.Contains(s.releasedCommand(0, "sensors"), "Severe") })
	s.releasedCommand(0, "sensors", "shelve", "--by", "day-desk", "--for", "8h", "--reason", "being cleaned", "mill")
	s.releasedCommandShows("being cleaned", "sensors", "--json")
	s.releasedCommand(0, "sensors", "unshelve", "--by", "day-desk", "mill")
	assert.NotContains(t, s.releasedCommand(0, "sensors", "--json"), "being cleaned")
	s.releasedCommand(0, "sensors", "forget", "--by", "day-desk", "weir")
}

func TestTheReleasedCommandsHandleTheNetwork(t *testing.T) {
	slow(t)
	n := meshOf(t, "north", "south").start()
	s := n[0]
	s.releasedCommandShows("south", "status")
	s.releasedCommandShows("south", "clock")
	s.releasedCommand(0, "sites", "add", "harbour")
	assert.Equal(t, []string{"harbour"}, s.status().Idle)
	n.awaitView()
	s.releasedCommand(0, "sites", "replace", "harbour", "quay")
	assert.Equal(t, []string{"quay"}, s.status().Idle)
	n.awaitView()
	s.releasedCommand(0, "sites", "remove", "quay")
	assert.Empty(t, s.status().Idle)

	kill(n[1])
	s.awaitCutOff()
	s.releasedCommand(4, "select", "--by", "day-desk", "--mode", "cancel", "pump/7")
	s.refound(released(t))
	n[:1].awaitView()
}
