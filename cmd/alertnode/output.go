package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/term"

	"alertnet/internal/atomicfile"
	"alertnet/internal/display"
	"alertnet/internal/textfile"
)

// An output remembers its first failure, so that a result that was cut short never exits 0.
type output struct {
	io.Writer
	err error
}

func (o *output) Write(p []byte) (n int, err error) {
	if o.err == nil {
		n, o.err = o.Writer.Write(p)
	}
	return n, o.err
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// say prints one line of the result.
func (s *session) say(format string, args ...any) {
	fmt.Fprintln(s.stdout, display.Line(fmt.Sprintf(format, args...)))
}

// remark prints one line beside the result.
func (s *session) remark(format string, args ...any) {
	fmt.Fprintln(s.stderr, display.Line(fmt.Sprintf(format, args...)))
}

// detail prints a labelled value, unless it is empty.
func (s *session) detail(label, value string) {
	const labelWidth = 13
	if value != "" {
		fmt.Fprintf(s.stdout, "%-*s %s\n", labelWidth, display.Line(label)+":", display.Block(value, strings.Repeat(" ", labelWidth+1)))
	}
}

// section prints a table with headings after a blank line, unless it is empty.
func (s *session) section(table *display.Table) {
	if table.Len() > 1 {
		s.say("")
		table.Print(s.stdout)
	}
}

// listing prints a table with headings, or remarks that there is nothing in it.
func (s *session) listing(table *display.Table, empty string) {
	if table.Len() > 1 {
		table.Print(s.stdout)
	} else {
		s.remark("%s", empty)
	}
}

// printJSON prints a value on one line.
func (s *session) printJSON(value any) error {
	text, err := encodeJSON(value)
	if err == nil {
		_, err = s.stdout.Write(append(text, '\n'))
	}
	return err
}

// encodeJSON also escapes what JSON lets stand in a string, but a terminal would obey.
func encodeJSON(value any) (safe []byte, err error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return nil, err
	}
	for rest := bytes.TrimSpace(text.Bytes()); ; {
		i := bytes.IndexFunc(rest, display.Unsafe)
		if i < 0 {
			return append(safe, rest...), nil
		}
		r, length := utf8.DecodeRune(rest[i:])
		safe, rest = fmt.Appendf(append(safe, rest[:i]...), `\u%04x`, r), rest[i+length:]
	}
}

// printDocument gives a file or a pipe the exact bytes, and a terminal their text.
func (s *session) printDocument(document []byte) error {
	if isTerminal(s.stdout.Writer) {
		document = []byte(display.Block(string(textfile.Clean(document)), "") + "\n")
	}
	_, err := s.stdout.Write(document)
	return err
}

// save has write fill a file, or standard output for "" or "-". The file is its
// owner's alone, and takes its name only once it is whole and on disk.
func (s *session) save(path string, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		return write(s.stdout)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s is not an ordinary file: name a file, or - for standard output", path)
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, cause(err))
	}
	defer os.Remove(file.Name())
	defer file.Close()
	if err := write(file); err != nil {
		return err
	}
	for _, step := range []func() error{file.Sync, file.Close, func() error { return os.Rename(file.Name(), path) }} {
		if err := step(); err != nil {
			return fmt.Errorf("cannot write %s: %w", path, cause(err))
		}
	}
	return atomicfile.SyncDir(filepath.Dir(path))
}

// when gives a moment in this machine's time zone, or "" for none.
func when(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format("2006-01-02 15:04:05 MST")
}

// span gives a length of time in its largest whole unit.
func span(seconds float64) string {
	switch d := time.Duration(seconds * float64(time.Second)); {
	case d < 2*time.Minute:
		return fmt.Sprintf("%d s", d/time.Second)
	case d < 2*time.Hour:
		return fmt.Sprintf("%d min", d/time.Minute)
	case d < 48*time.Hour:
		return fmt.Sprintf("%d h", d/time.Hour)
	default:
		return fmt.Sprintf("%d days", d/(24*time.Hour))
	}
}

func size(n uint64) string {
	value, unit := float64(n)/1e3, 0
	for ; value >= 1000 && unit < 4; unit++ {
		value /= 1000
	}
	return fmt.Sprintf("%.1f %cB", value, "kMGTP"[unit])
}

func plural[N int | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func list(items []string) string { return strings.Join(items, ", ") }

// joined lists those of parts that are not empty.
func joined(parts ...string) string {
	var present []string
	for _, part := range parts {
		if part != "" {
			present = append(present, part)
		}
	}
	return list(present)
}

// printTrials prints every trial, and then fails if any of them did.
func printTrials[T any](s *session, trials []T, failed func(T) bool, show func(*session, T)) (outcome error) {
	for i, trial := range trials {
		if failed(trial) {
			outcome = exit{status: exitFailed}
		}
		if s.json {
			outcome = cmp.Or(s.printJSON(trial), outcome)
			continue
		}
		if i > 0 {
			s.say("")
		}
		show(s, trial)
	}
	return outcome
}
