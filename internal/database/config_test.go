package database

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAWrongSectionNamesItsKey(t *testing.T) {
	const url, listen = "postgres://postgres@127.0.0.1:5432/gauges", "127.0.0.1:6432"
	require.NoError(t, (&Config{Postgres: url, Listen: listen, AppendOnly: []string{"readings"}}).Validate())
	for want, c := range map[string]Config{
		"postgres: want":             {Postgres: "postgres://127.0.0.1", Listen: listen},
		"postgres: holds a password": {Postgres: "postgres://u:secret@127.0.0.1/gauges", Listen: listen},
		"listen: want":               {Postgres: url, Listen: "6432"},
		"listen: is the server's":    {Postgres: url, Listen: "127.0.0.1:5432"},
		"append_only.1":              {Postgres: url, Listen: listen, AppendOnly: []string{"a", "a"}},
		"certificate: needs":         {Postgres: url, Listen: listen, Certificate: "cert.pem"},
	} {
		require.ErrorContains(t, c.Validate(), want)
	}
}
