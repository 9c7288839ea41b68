package sim

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var mutate = flag.Bool("mutate", false, "break each rule of the protocol in turn, which takes minutes")

// An edit replaces text that occurs once in a file, named from the module's root.
type edit struct{ file, old, new string }

// A mutant breaks one rule. It is harmless if the protocol keeps its promises without.
type mutant struct {
	name     string
	harmless bool
	edits    []edit
}

func breaks(name string, edits ...edit) mutant   { return mutant{name, false, edits} }
func harmless(name string, edits ...edit) mutant { return mutant{name, true, edits} }

const (
	inRound      = "internal/engine/round.go"
	inSuccession = "internal/replica/succession.go"
	inBase       = "internal/replica/base.go"
	inCheckpoint = "internal/replica/checkpoint.go"
	inSkip       = "internal/engine/checkpoint.go"
	inField      = "strongops/field.go"
	inFounding   = "internal/replica/founding.go"
	inLineage    = "internal/replica/lineage.go"
	inGate       = "internal/replica/gate.go"
	inMatrix     = "clock/matrix.go"
	inOrder      = "strongops/order.go"
	inPlanner    = "failuredetect/planner.go"
	inStrong     = "internal/replica/strong.go"
	inView       = "internal/replica/view.go"
	inVote       = "internal/replica/vote.go"
	inReplica    = "internal/replica/replica.go"

	syncs   = "	if err := e.sync(batch, records, regated); err != nil {"
	sends   = "	e.send(batch.Send, records)\n"
	started = "r.begin(parent)"
)

var mutants = []mutant{
	breaks("heartbeats of a new start count as old",
		edit{inLineage, "r.close(parent)", "r.close(parent); l.counter = parent.counter"}),
	breaks("packets leave before their sync", edit{inRound, sends, ""}, edit{inRound, syncs, sends + syncs}),
	breaks("a status leaves before its sync", edit{inRound, syncs, `
	for _, out := range batch.Send {
		if l := e.links[out.Peer]; l != nil {
			l.Send(&wire.Packet{Statuses: out.Packet.Statuses}, nil)
		}
	}
` + syncs}, edit{inRound, `"alertnet/internal/store"`, `"alertnet/internal/store"; "alertnet/internal/wire"`}),
	breaks("applications see a round before its sync", edit{inRound, syncs, "e.publish()\n" + syncs}),
	breaks("callers are answered before the sync", edit{inRound, syncs, "e.answer()\n" + syncs}),
	breaks("the executed count is not stored", edit{inRound, "e.Core.Position(), batch.Executed)", "e.Core.Position(), 0)"}),
	breaks("an old site stays linked when the level rises", edit{inRound, "		e.closeOutdated()\n", ""}),
	breaks("an old site may link to a network above its level", edit{inGate, "level < g.ours.Needs", "false"}, edit{inGate, "g.ours.Level < theirs.Needs", "false"}),
	breaks("the level never rises", edit{inView, "r.proposeLevel()", ""}),
	breaks("a refilled directory forgets its network", edit{inFounding, " && !r.cfg.Past.Belonged", ""}),
	breaks("a newcomer does not say which network it joins", edit{inGate, "Joining: r.Joining(), ", ""}),
	breaks("rows do not count what a log implies", edit{inSuccession, "entry.Seq > 0 && l.parent != nil", "false"}),
	breaks("a base drops the IDs of forgotten logs", edit{inBase, "r.bygone[id] = true", "_ = id"}),
	breaks("a link outlasts the greeting that it was judged by", edit{"internal/engine/links.go", "home != ours.Home() && ", "false && home != ours.Home() && "}),
	breaks("only the first member raises the level", edit{"internal/replica/level.go", " || r.now >= r.riseDue", ""}),
	breaks("a status is adopted ahead of its own events",
		edit{inMatrix, " && r.reported.At(origin) <= m.principal.At(origin)", ""}),
	breaks("events do not move their origin's row", edit{inMatrix, "\tr.reported.Raise(d)\n\tr.adopted.Raise(d)\n", ""}),
	breaks("a site outside the view issues",
		edit{inStrong, "|| !r.Primary()", "|| !r.founded()"}, edit{inStrong, " || !slices.Contains(r.members, l)", ""}),
	breaks("an operation counts in a later view", edit{inStrong, "op.View != r.view.Number || ", ""}),
	breaks("estimates alone decide, without safe delivery",
		edit{inOrder, "!row.Has(o.waiting[0].Event)", "o.Estimate(row) <= o.waiting[0].TS"}),
	breaks("an event is delivered before what its origin had executed",
		edit{"internal/replica/deliver.go", "r.executeDecided(e.Executed)", ""}),
	breaks("a start ignores the executed count", edit{inReplica, "min(executed, ", "min(0*executed, "}),
	harmless("replay forgets lts",
		edit{inOrder, "// LTS returns", "func (o *Order) Forget() { o.lts = 0 }\n// LTS returns"},
		edit{inReplica, started, started + "; r.order.Forget()"}),
	breaks("replay forgets the view", edit{inReplica, started, started + "; r.setView(event.View{})"}),
	breaks("replay forgets seals", edit{inReplica, started, started + "; r.sealed = false"}),
	breaks("replay forgets votes", edit{inReplica, started, started + "; clear(r.states)"}),
	breaks("heartbeats alone make a site active", edit{"failuredetect/monitor.go", "m.Alive(now) && keepsUp", "m.Alive(now) || keepsUp && false"}),
	breaks("a view may hold a minority",
		edit{inPlanner, "if !next.Majority(isMember) {", "if false {"}, edit{inPlanner, "return next, next.Majority(isMember)", "return next, isMember != nil"}),
	harmless("a seal does not stop issuing", edit{inStrong, "== 0 || r.sealed ||", "== 0 ||"}),
	breaks("a seal does not stop safe execution", edit{inStrong, "if r.sealed || len(", "if len("}),
	breaks("a seal stops decided execution", edit{inStrong, "for r.order.Executed() < count {", "for !r.sealed && r.order.Executed() < count {"}),
	breaks("the cut is taken before a majority has sealed",
		edit{inVote, "\tinbox  [][]byte\n", "\tinbox [][]byte\n\tearly []event.ID\n"},
		edit{inVote, "r.ballot = b\n", "r.ballot, r.early = b, r.cut()\n"}, edit{inVote, "next.Cut = r.cut()", "next.Cut = r.early"}),
	breaks("a sealed view with unchanged members is left sealed", edit{inVote, "if !ok || r.sealed {", "if !ok {"}),
	breaks("a decision installs the view without an event",
		edit{inVote, "r.write(event.KindView, step.Decision, nil)", "r.install(event.ReadView(codec.NewReader(step.Decision)))"},
		edit{inVote, `"alertnet/internal/ballot"`, `"alertnet/internal/ballot"; "alertnet/internal/codec"`}),
	breaks("operations outside the cut take effect", edit{inOrder, "!cut.Has(op.Event)", "false"}),
	breaks("members need be no majority of a changed list",
		edit{inView, "r.planner.Plan(r.now, next.Seats, r.candidate)", `r.planner.Plan(r.now, r.view.Seats, r.candidate)
		next.Seats = seats
		if r.change != nil {
			r.change.apply(&next)
			seats = next.Seats
		}`}),
	breaks("a copied disk votes at once", edit{inVote, "if !r.vouched() {", "if false {"}),
	breaks("a voucher's first row stands even if its disk is lost",
		edit{"internal/replica/vouch.go", "!known || !r.alive(first.log)", "!known || false && !r.alive(first.log)"}),
	breaks("a stale disk is not retired", edit{inLineage, "if !l.begun() {", "if true {"}),
	breaks("a deselect ignores its token", edit{"strongops/table.go", "request.Token == s.Token", "true"}),
	breaks("the latest field update wins, whatever its token", edit{inField, "cmp.Compare(f.Token, old.Token), ", ""}),
	breaks("anyone may write a field", edit{inField, "case s.Owner != f.Writer:", "case false:"}),
	breaks("an idle site's selections are not orphaned", edit{"strongops/table.go", " && !idle(s.Owner.Site)", ""}),
	breaks("a site is admitted before it has caught up", edit{inView, "l.view == r.view.Number && l.monitor.CaughtUp(r.now)", "true"}),
	breaks("there is no hold-down", edit{inPlanner, " && p.served(now, seat.Site, c)", ""}),
	breaks("a refounded network lets old disks in", edit{inGate, "theirs.Life != seat.Life", "seat.Life == 1"}),
	breaks("a founder signs the lives that it sees, not the favourite", edit{inFounding, "if r.round > 0 {", "if false {"}),
	breaks("of two founders, the new life's list may win", edit{inFounding, "cmp.Compare(s.witnesses, other.witnesses), ", ""}),
	breaks("a base omits the waiting operations", edit{inBase, "w, r.order.Waiting(),", "w, r.order.Waiting()[:0],"}),
	breaks("a base omits the seal", edit{inBase, "w.Bool(r.sealed)", "w.Bool(false)"}),
	breaks("a base omits the votes", edit{inBase, "r.states[life] = slices.Clone(in.Bytes())", "_, _ = life, in.Bytes()"}),
	breaks("a checkpoint omits the seal", edit{inCheckpoint, "w.Bool(r.sealed)", "w.Bool(false)"}),
	breaks("a checkpoint omits the votes", edit{inCheckpoint, "r.states[life] = slices.Clone(in.Bytes())", "_, _ = life, in.Bytes()"}),
	breaks("a checkpoint omits the rows", edit{inCheckpoint, "len(row) > 0", "false"}),
	breaks("a checkpoint of another store is used", edit{inSkip, "anchor != c.anchor", "anchor == 0"}),
	breaks("a checkpoint of another base is used", edit{inSkip, "c.origin != k.origin || ", ""}),
	breaks("a checkpoint after a reader's cursor is used", edit{inSkip, "saved.Covers(c.Cursor)", "saved.Position >= c.Position"}),
}

// overlay writes the mutant's files, and returns the file that tells go build of them.
func (m mutant) overlay(t *testing.T) string {
	folder, replace := t.TempDir(), map[string]string{}
	for i, e := range m.edits {
		original, err := filepath.Abs(filepath.Join("..", "..", e.file))
		require.NoError(t, err)
		source, edited := replace[original]
		if !edited {
			source = original
		}
		content, err := os.ReadFile(source)
		require.NoError(t, err)
		text := strings.ReplaceAll(string(content), "\r\n", "\n")
		require.Equal(t, 1, strings.Count(text, e.old), "%q in %s", e.old, e.file)
		replace[original] = filepath.Join(folder, fmt.Sprint(i))
		require.NoError(t, os.WriteFile(replace[original], []byte(strings.Replace(text, e.old, e.new, 1)), 0o600))
	}
	list, err := json.Marshal(map[string]any{"Replace": replace})
	require.NoError(t, err)
	path := filepath.Join(folder, "overlay.json")
	require.NoError(t, os.WriteFile(path, list, 0o600))
	return path
}

var firstFailure = regexp.MustCompile(`seed \d+: \w+|--- FAIL: \w+|\bP\d: .{0,60}`)

// TestMutants only checks that the edits still apply, unless -mutate is given.
func TestMutants(t *testing.T) {
	for _, m := range mutants {
		t.Run(m.name, func(t *testing.T) {
			overlay := m.overlay(t)
			if !*mutate {
				return
			}
			output, err := exec.Command("go", "test", "-overlay", overlay, "-vet=off", "-failfast", "-skip", "TestMutants", "-failures=1").CombinedOutput()
			verdict := bytes.Join(firstFailure.FindAll(output, 3), []byte(", "))
			require.True(t, err == nil || len(verdict) > 0, "%s", output)
			t.Logf("noticed: %t %s", err != nil, verdict)
			require.Equal(t, m.harmless, err == nil)
		})
	}
}
