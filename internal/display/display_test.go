package display

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTextCannotSteerATerminal(t *testing.T) {
	assert.Equal(t, "a\uFFFD[2J b\uFFFD\uFFFD\uFFFD", Line("a\x1b[2J\nb\u009b\u202e\xff"))
	assert.Equal(t, "می\u200cرود 洪水", Line("می\u200cرود 洪水"), "scripts that need a joiner keep it")
	assert.Equal(t, "one\n  two three", Block("one\r\ntwo\rthree\n", "  "))
	assert.Equal(t, "äö ü…", Clip(" äö\n\nüßé", 5))
}

func TestTableLinesUpWideAndCombiningCharacters(t *testing.T) {
	table := NewTable("NAME,N,REMARK")
	table.Row("洪水警報", 1, "a\tb")
	table.Row("e\u0301", "", "c")
	table.Row("x", 22, "")
	var out strings.Builder
	table.Print(&out)
	assert.Equal(t, "NAME      N   REMARK\n洪水警報  1   a b\ne\u0301         -   c\nx         22\n", out.String())
}
