package cap

import (
	"bytes"
	"encoding/json"
	"io"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// checkInvariants holds Read to its promises for any input.
func checkInvariants(t *testing.T, data []byte) {
	t.Helper()
	for _, strict := range []bool{false, true} {
		fast, general := reader{report: report{strict: strict}}, reader{report: report{strict: strict}}
		general.readAny(data)
		want, wantErr := general.result()
		require.Equal(t, len(want.Documents) == 0, wantErr != nil)
		if fast.readOrdinary(data) {
			got, gotErr := fast.result()
			require.Equal(t, want, got, "the fast reader differs from the etree one")
			require.Equal(t, wantErr, gotErr)
		}
		for _, p := range want.Problems {
			require.Positive(t, p.Line)
			require.NotContains(t, p.Message, "%!(", "a message has the wrong arguments")
		}
		for _, d := range want.Documents {
			again, err := Read(d.Bytes, Options{Strict: strict})
			require.NoError(t, err)
			require.Equal(t, []Document{d}, again.Documents, "a document must read as its alert")
			_, err = json.Marshal(d.Alert)
			require.NoError(t, err)
		}
	}
}

func seed(f *testing.F) {
	for _, pattern := range []string{"testdata/*.xml", "testdata/cases/*.xml", "../samples/alerts/*.xml"} {
		paths, err := filepath.Glob(pattern)
		require.NoError(f, err)
		for _, path := range paths {
			f.Add(readFile(f, path))
		}
	}
}

func FuzzRead(f *testing.F) {
	seed(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		checkInvariants(t, data)
		result, _ := Read(data, Options{})
		for _, d := range result.Documents {
			if written, err := Write(d.Alert); err == nil {
				again, err := Read(written, Options{Strict: true})
				require.NoError(t, err)
				require.Equal(t, d.Alert.Identifier, again.Documents[0].Alert.Identifier)
			}
		}
	})
}

func FuzzScanner(f *testing.F) {
	seed(f)
	f.Fuzz(func(t *testing.T, data []byte) {
		s := NewScanner(bytes.NewReader(data))
		for rest := data; ; {
			document, err := s.Next()
			if err != nil {
				require.ErrorIs(t, err, io.EOF)
				return
			}
			require.NotEmpty(t, document)
			_, after, found := bytes.Cut(rest, document)
			require.True(t, found, "documents must be pieces of the stream, in order")
			rest = after
		}
	})
}
