package order

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestWhatMayStartTogether(t *testing.T) {
	t.Parallel()
	// An item is its tables, then "o" if it is open here, "L" if it is large, "S" if it changes the schema, and "+" if its origin had seen all before it.
	for window, want := range map[string]string{
		"a b a":       "batch:123",
		"a:o a:o b:o": "own:1 own:3",
		"a a:o b:o":   "own:3 batch:1",
		"a:o a b":     "own:1 batch:3",
		"a:o b:+":     "own:1",
		"a:L a b:+":   "large:1 batch:3",
		"a:L ab b c":  "large:1 batch:4",
		"a a:L b:L":   "large:3 batch:1",
		"a b:S c:o":   "batch:1",
		"b:So a":      "batch:1",
		"a:o x b:o":   "own:1",
	} {
		s := schedule{tables: map[string]groups{"a": 1, "b": 2, "c": 4}}
		for i, text := range strings.Fields(window) {
			tables, flags, _ := strings.Cut(text, ":")
			it := &item{note: note{number: uint64(i + 1)}, record: record{tables: strings.Split(tables, ""), changesSchema: strings.Contains(flags, "S")}}
			if strings.Contains(flags, "o") {
				it.ticket = newTicket(1, 1)
			}
			if strings.Contains(flags, "L") {
				it.record.size = largeBytes
			}
			if strings.Contains(flags, "+") {
				it.record.after = uint64(i)
			}
			s.add(it)
		}
		var jobs []string
		for _, j := range s.plan() {
			text := map[jobKind]string{jobOwn: "own:", jobBatch: "batch:", jobLarge: "large:"}[j.kind]
			for _, it := range j.items {
				text += string(rune('0' + it.number))
			}
			jobs = append(jobs, text)
		}
		require.Equal(t, want, strings.Join(jobs, " "), window)
		require.Empty(t, s.plan(), window)
	}
}
