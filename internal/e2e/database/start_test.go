package database

import (
	"testing"

	"github.com/stretchr/testify/require"
)

const existingNotes = "CREATE TABLE notes (id serial PRIMARY KEY, site text); INSERT INTO notes (site) VALUES ('before')"

// useExistingData leaves the database empty.
func useExistingData(t *testing.T, r rig) {
	for _, s := range r {
		execute(t, connect(t, s.url()), "INSERT INTO notes (site) VALUES ($1)", s.id)
		_, err := connect(t, s.directURL()).Exec(bounded(t), "DELETE FROM notes")
		require.ErrorContains(t, err, "only one copy", "a write that bypasses site %s", s.id)
	}
	require.Len(t, r.requireEqual()["notes"], 4)
	execute(t, connect(t, r[0].url()), "DROP TABLE notes")
}
