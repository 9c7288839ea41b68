package cap

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func scanAll(r io.Reader) (documents []string, err error) {
	for s := NewScanner(r); ; {
		document, err := s.Next()
		if err != nil {
			return documents, err
		}
		documents = append(documents, string(document))
	}
}

func streamed(t *testing.T) []string {
	return []string{
		complete(t),
		bare(t),
		byteOrderMark + complete(t, "\n", "\r\n"),
		encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), complete(t)),
		encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), complete(t)),
		encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), complete(t)),
		encode(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), complete(t)),
		"WOUS00 <a@b> 010405\n" + complete(t),
		complete(t, "Rain", "<![CDATA[</alert>]]]><!-- </alert> --><br> 1 < 2"),
		complete(t, "<alert ", `<!DOCTYPE alert [<!ENTITY a "<b>">]><alert a="/>" `),
		wrappers(bare(t))["alert"],
		wrappers(bare(t))["Atom"],
	}
}

func TestScannerKeepsEveryByte(t *testing.T) {
	for _, want := range streamed(t) {
		got, err := scanAll(strings.NewReader(want))
		assert.ErrorIs(t, err, io.EOF)
		assert.Equal(t, []string{want}, got)
	}
}

func TestScannerSplitsHoweverTheBytesArrive(t *testing.T) {
	want := streamed(t)
	stream := strings.Join(want, "") + "<!-- end -->\n"
	for _, r := range []io.Reader{strings.NewReader(stream), iotest.OneByteReader(strings.NewReader(stream))} {
		got, err := scanAll(r)
		assert.ErrorIs(t, err, io.EOF)
		require.Len(t, got, len(want))
		for _, document := range got {
			a, _ := readOne(t, document)
			assert.Equal(t, "Crue de la rivière", a.Info[0].Headline)
		}
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestScannerDoesNotWaitForMore(t *testing.T) {
	for _, document := range streamed(t) {
		silence := readerFunc(func([]byte) (int, error) {
			t.Error("read past the end of the document")
			return 0, io.EOF
		})
		_, err := NewScanner(io.MultiReader(strings.NewReader(document), silence)).Next()
		assert.NoError(t, err)
	}
}

func TestScannerGoesOnAfterDamage(t *testing.T) {
	whole := complete(t)
	for cut := len(xmlDeclaration) + len("<alert "); cut < len(whole)-len(">\n"); cut++ {
		want := []string{whole[:cut], whole, "<empty/>", "junk"}
		got, err := scanAll(strings.NewReader(strings.Join(want, "")))
		require.ErrorIs(t, err, io.EOF)
		require.Equal(t, want[0], got[0])
		require.Equal(t, strings.TrimSpace(whole), strings.TrimSpace(got[1]))
		require.Equal(t, want[2:], got[2:])
	}
}

func TestScannerIsBounded(t *testing.T) {
	endless := readerFunc(func(p []byte) (int, error) { return copy(p, strings.Repeat("x", len(p))), nil })
	for start, limit := range map[string]string{"": "8 MiB", "<alert>": "8 MiB", "<feed>": "32 MiB"} {
		_, err := scanAll(io.MultiReader(strings.NewReader(start), endless))
		assert.ErrorIs(t, err, ErrTooLarge)
		assert.ErrorContains(t, err, limit)
	}
}
