package textfile

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCleanReadsEverySavedFormAlike(t *testing.T) {
	for name, saved := range map[string]string{
		"clean":             "aü\nb",
		"byte order mark":   "\uFEFFaü\r\nb",
		"carriage returns":  "aü\rb",
		"windows-1252":      "a\xfc\r\nb",
		"utf-16le":          "\xff\xfea\x00\xfc\x00\r\x00\n\x00b\x00",
		"utf-16be":          "\xfe\xff\x00a\x00\xfc\x00\n\x00b",
		"utf-16le, no mark": "a\x00\xfc\x00\n\x00b\x00",
	} {
		assert.Equal(t, "aü\nb", string(Clean([]byte(saved))), name)
	}
}
