package statement

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestLead(t *testing.T) {
	var tokens [5]string
	Lead(`; /* first */ SET "Zone" = 'Up'`, true, tokens[:])
	require.Equal(t, [5]string{"set", `"Zone"`, "=", "'Up'", ""}, tokens)
}

func TestPlainQuery(t *testing.T) {
	for sql, want := range map[string]bool{
		"SELECT AVG(level) * (1 + 2) FROM gauges WHERE id IN (1, 2)": true,
		"select 'nextval(1)'":                true,
		"SELECT nextval /* next */ ('s')":    false,
		`SELECT "count"(1)`:                  false,
		"SELECT * INTO kept FROM gauges":     false,
		"WITH a AS (DELETE FROM t) SELECT 1": false,
		"":                                   false,
	} {
		require.Equal(t, want, PlainQuery(sql, true), sql)
	}
}

func TestMoreThan(t *testing.T) {
	require.True(t, MoreThan(1, "SELECT 1; SELECT 2;", true))
	require.False(t, MoreThan(1, "SELECT ';;'; -- ;", true))
}
