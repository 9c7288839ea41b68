package config

import (
	"bytes"
	"errors"
	"io"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// maxLocatedLines bounds the search for a syntax error's line, which parses the
// file once for each line that it tries. Past it, the parser's own guess stands.
const maxLocatedLines = 200

var (
	syntaxError = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)
	bareBrace   = regexp.MustCompile(`:\s+\{\w+\}`)
)

// decodeText reports whether the text was YAML at all.
func (d *decoder) decodeText(text []byte, into any) bool {
	documents, err := parse(text)
	if err != nil {
		d.reportSyntax(text, err)
		return false
	}
	for i, document := range documents {
		if i > 0 {
			d.report(document.Line, "", "a second YAML document begins here: remove the --- above it")
			return false
		}
		d.decode(document, reflect.ValueOf(into).Elem(), "")
	}
	return d.visited <= maxNodes
}

// parse returns the documents that are not empty.
func parse(text []byte) ([]*yaml.Node, error) {
	var documents []*yaml.Node
	for parser := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		if err := parser.Decode(&document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, err
		}
		if len(document.Content) > 0 && !isNull(document.Content[0]) {
			documents = append(documents, document.Content[0])
		}
	}
}

// reportSyntax finds the first line by which the error has occurred, because
// the parser tends to name the start of the block around it, or no line.
func (d *decoder) reportSyntax(text []byte, err error) {
	parts := syntaxError.FindStringSubmatch(err.Error())
	guess, _ := strconv.Atoi(parts[1])
	lines := bytes.SplitAfter(text, []byte("\n"))
	line, message := min(max(guess, 1), len(lines)), parts[2]
	for n := max(1, line-1); n <= min(len(lines), line+maxLocatedLines); n++ {
		if _, again := parse(bytes.Join(lines[:n], nil)); again != nil && strings.HasSuffix(again.Error(), message) {
			line = n
			break
		}
	}
	written := string(lines[line-1])
	switch {
	case strings.Contains(written[:len(written)-len(strings.TrimLeft(written, " \t"))], "\t"):
		message = "indent with spaces, not tabs"
	case strings.Contains(written, "\u00a0") || line > 1 && bytes.Contains(lines[line-2], []byte(":\u00a0")):
		message = "this line or the one before has a no-break space, as text copied from a web page may: type a plain one"
	case strings.HasPrefix(written, "```"):
		message = "remove the ``` lines, which are not YAML"
	case bareBrace.MatchString(written):
		message = "put text that starts with { in quotes"
	case strings.Contains(message, "mapping values are not allowed"):
		message += `: check the indentation, and put text that holds ": " in quotes`
	case strings.Contains(message, "expected key"), strings.Contains(message, "expected '-'"):
		message += ": check the indentation"
	}
	d.report(line, "", "%s", message)
}
