package proxy

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/database/change"
	"alertnet/internal/testing/dbtest"
	"alertnet/internal/testing/testenv"
)

func testClients(t *testing.T, server *testServer) {
	site := server.site(t)
	_, secure := site.serve(t, Config{TLS: certificate()}, nil)
	address := with(secure, "sslmode=require").String()
	program := func(t *testing.T, input, name string, arguments ...string) string {
		t.Helper()
		installed, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name)
		cmd := exec.CommandContext(t.Context(), testenv.Program(t, append(installed, name)...), arguments...)
		cmd.Stdin, cmd.Env = strings.NewReader(input), append(os.Environ(), "PGPASSWORD="+dbtest.Password)
		site.next(ends(change.ErrConflict))
		output, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", output)
		return string(output)
	}
	t.Run("pgbench", func(t *testing.T) {
		for _, mode := range []string{"simple", "extended", "prepared"} {
			program(t, "BEGIN;\n"+bump+";\nEND;\nSELECT 1;\n", "pgbench", "-n", "-f-", "-c2", "-t10", "-M", mode, address)
		}
		require.Equal(t, "70", site.level(t, 1))
	})
	t.Run("pg_dump and psql", func(t *testing.T) {
		program(t, "", "pgbench", "-i", "-I", "dtpf", address)
		program(t, program(t, "", "pg_dump", "--clean", address), "psql", "-X", "-v", "ON_ERROR_STOP=1", address)
		require.Equal(t, "30", site.level(t, 3))
	})
	const jar = "/usr/share/java/postgresql.jar"
	t.Run("psycopg2 and JDBC", func(t *testing.T) {
		if _, err := os.Stat(jar); err != nil || os.Getenv("ALERTNODE_LONG") == "" {
			t.Skip("needs ALERTNODE_LONG=1, python3-psycopg2 and libpostgresql-jdbc-java")
		}
		require.Equal(t, "[(21,)]\n", program(t, "", "/usr/bin/python3", "testdata/client.py", address))
		require.Equal(t, "600 notes\n", program(t, "", "java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", jar, "testdata/Client.java", "jdbc:postgresql://"+secure.Host+secure.Path+"?sslmode=require"))
	})
}
