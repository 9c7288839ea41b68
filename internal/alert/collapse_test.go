package alert

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestWhiteSpaceCollapsesWhereverItLies(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", "river", "é", "!", "\x21\x01", " x", "y ", " ", "\n"}
	for range 20_000 {
		var text strings.Builder
		for range random.IntN(14) {
			text.WriteString(pieces[random.IntN(len(pieces)-random.IntN(3))])
		}
		want := strings.Join(strings.Fields(text.String()), " ")
		require.Equal(t, " ."+want, string(AppendCollapsed([]byte(" ."), text.String())), "%q", text.String())
	}
}
