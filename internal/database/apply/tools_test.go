package apply

import (
	"context"
	"net"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
	"alertnet/internal/database/proxy"
	"alertnet/internal/testing/testenv"
)

// A relay is a network that applies each transaction to both copies at once.
type relay pair

func (relay) Key() string                                 { return rowsKey }
func (relay) Ready() error                                { return nil }
func (relay) Schema() uint64                              { return 0 }
func (relay) Begin(context.Context, bool) (uint64, error) { return 0, nil }

func (r relay) Commit(ctx context.Context, tx *change.Transaction, open change.Open, _ change.Options) error {
	open.Rollback()
	for _, c := range r {
		committed, err := c.applier.Apply(ctx, []*change.Transaction{tx}, func([]bool) []byte { return nil })
		if err != nil {
			return err
		} else if !committed[0] {
			return change.ErrConflict
		}
	}
	return nil
}

// serve returns the address of a proxy in front of the first copy.
func (p pair) serve(t *testing.T) string {
	front, err := proxy.New(proxy.Config{Server: p[0].url}, relay(p))
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	go func() { _ = front.Serve(listener) }()
	t.Cleanup(func() { _ = front.Close() })
	address, err := url.Parse(p[0].url)
	require.NoError(t, err)
	address.Host = listener.Addr().String()
	return address.String()
}

func runTool(t *testing.T, input, name string, arguments ...string) string {
	t.Helper()
	var complaint strings.Builder
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, name), arguments...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &complaint
	output, err := cmd.Output()
	require.NoError(t, err, complaint.String())
	return string(output)
}

func TestToolsChangeTheSchemaThroughTheProxy(t *testing.T) {
	t.Parallel()
	s := newRowServer(t)
	migrations, err := os.ReadFile("testdata/migrations.sql")
	require.NoError(t, err)

	first := newPair(t, s, "SELECT")
	address := first.serve(t)
	runTool(t, string(migrations), "psql", "-Xv", "ON_ERROR_STOP=1", address)
	runTool(t, "", "pgbench", "-i", "-I", "dtpf", address)
	require.True(t, assert.ObjectsAreEqual(first[0].contents(), first[1].contents()))
	dump := runTool(t, "", "pg_dump", "--clean", "--if-exists", address)

	second := newPair(t, s, "SELECT")
	address = second.serve(t)
	runTool(t, dump, "psql", "-Xv", "ON_ERROR_STOP=1", address)
	runTool(t, dump, "psql", "-X1v", "ON_ERROR_STOP=1", address)
	want := runTool(t, "", "psql", "-XAtc", "SELECT * FROM visits ORDER BY id", first[1].url)
	require.NotEmpty(t, want)
	for _, c := range second {
		assert.Equal(t, want, runTool(t, "", "psql", "-XAtc", "SELECT * FROM visits ORDER BY id", c.url))
		assert.Equal(t, []string{"true"}, c.column(`SELECT (nextval(pg_get_serial_sequence('visits', 'id')) > max(id))::text FROM visits`))
	}

	runTool(t, dump, "psql", "-Xv", "ON_ERROR_STOP=1", s.url.String())
	dial(t, s.url.String()).run(`INSERT INTO stations (name) VALUES ('in a plain database')`)
}
