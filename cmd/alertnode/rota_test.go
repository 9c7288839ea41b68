package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/testing/testenv"
)

func TestTheRotaIsSetOverriddenAndShown(t *testing.T) {
	t.Parallel()
	s := loneSite(t)
	s.says(0, "there is no rota", "rota")
	bad := writeFile(t, t.TempDir(), "rota.yaml", "\uFEFFzone: UTC\r\nshifts:\r\n  - {from: 8am, until: 20:00, people: [ana]}\r\n")
	s.says(1, `rota.yaml:3: shifts.0.from: "8am"`, "rota", "set", bad, "--by", "chief")
	s.says(0, "Europe/Berlin", "rota", "set", filepath.Join(testenv.Root(), "samples", "rota.yaml"), "--by", "chief")
	for _, p := range decode[model.Rota](t, s.ok("rota", "--json")).Week {
		require.NotEmpty(t, p.People, "the sample has no gap")
	}

	s.says(1, "which is not after", "rota", "override", "dee", "--until", "2020-01-01 08:00", "--by", "bo")
	made := decode[model.Override](t, s.ok("rota", "override", "dee", "--for", "2h", "--reason", "a swap", "--by", "bo", "--json"))
	s.says(0, "dee, then", "status")
	s.says(0, "a swap", "rota")
	s.ok("rota", "remove", made.ID, "--by", "bo")
	require.NotContains(t, s.ok("rota"), "dee")
}
