package cap

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
)

// xmllint reports which of the documents the OASIS schema of a version accepts.
func xmllint(t *testing.T, version versions, documents []string) []bool {
	t.Helper()
	schema := filepath.Join(testenv.Corpus(t), "schema", "cap"+strings.ReplaceAll(version.String(), ".", "")+".xsd")
	command := exec.Command(testenv.Program(t, "xmllint"), "--noout", "--nonet", "--schema", schema)
	command.Dir = t.TempDir()
	for i, document := range documents {
		name := fmt.Sprintf("%d.xml", i)
		require.NoError(t, os.WriteFile(filepath.Join(command.Dir, name), []byte(document), 0o600))
		command.Args = append(command.Args, name)
	}
	output, _ := command.CombinedOutput() // it fails whenever any document does
	valid := make([]bool, len(documents))
	for i := range valid {
		valid[i] = strings.Contains("\n"+string(output), fmt.Sprintf("\n%d.xml validates", i))
	}
	return valid
}

func completeIn(t *testing.T, version versions) string {
	switch version {
	case v11:
		return complete(t, "cap:1.2", "cap:1.1")
	case v10:
		text := complete(t, namespace12, "http://www.incident.com/cap/1.0")
		return regexp.MustCompile(` *<(responseType|derefUri|valueName|value)>.*\n`).ReplaceAllString(text, "")
	}
	return complete(t)
}

// mutants returns documents that each differ from text in one way.
func mutants(text string) []string {
	const signature = `<Signature xmlns="` + signatureNamespace + `"><any a="1">x</any></Signature>`
	values := map[string][]string{
		"sent": {"2026-03-01T04:05:06Z", "2026-03-01T04:05:06", "2026-03-01T04:05:06.5+01:00", "2026-03-01T24:00:00+01:00",
			"2026-03-01T24:00:01+01:00", "2026-02-29T04:05:06+01:00", "2024-02-29T04:05:06+14:00", "2026-03-01T04:05:06+14:01",
			"2026-03-01T04:05:60+01:00", "2026-03-01T04:05:06,01:00", "0000-03-01T04:05:06+01:00", "2026-03-01T04:05:06.+01:00",
			"2026-03-01", "2026-03-01T04:05:06+0100", "2026-03-01T04:05:06+01:00 ", "12026-03-01T04:05:06Z", "-2026-03-01T04:05:06Z"},
		"status": {"Draft", "actual"}, "category": {"CBRNE"}, "responseType": {"AllClear", "Avoid"},
		"certainty": {"Observed", "Very Likely"},
		"language":  {"en_GB", "english-language", "abcdefghi", "e1", "en-", "x-1", "en-GB,fr"},
		"size":      {"+3", "-3", "3.0", "3 kB", "12345678901234567890"},
		"altitude":  {".5", "5.", ".", "-", "1e3", "+1.5", "1,5", "NaN"},
		"web": {"www.example.org", "http://example.org/a b", "http://example.org/é", "100%", "%4g", "%41", "a#b#c", "a#[b]", "a?[b]", "a[b]",
			"http://[::1]:80/", "http://[::1/", "http://example.org:x/", "http://example.org:/", "://a", "1a:b", "See: here", "See this: here",
			"mailto:a@example.org", "http://a@b@c/", "http://a:b@c/", "http:", "//", `C:\a`, "http://a/?b?c", "a/b:c"},
		"note": {"a & b", "a < b", "a > b", "]]>", "&#1;", "&#x41;", "&nbsp;", "\x01", "\xe8", "\uFFFE", "<!-- a -- b -->", "<!-- a --->",
			"<!---->", "<?a b?>", "<?xml a?>", "<![CDATA[<]]>", "<![CDATA[", "<b>", "</b>", "<!DOCTYPE a>"},
	}
	leaf := regexp.MustCompile(`^ *<(\w+)>(.*)</\w+>$`)
	lines := strings.Split(text, "\n")
	list := []string{text, " " + text, text + "x", text + "<a/>", text + "<!-- -->", text + text, byteOrderMark + text}
	for _, declaration := range []string{"", `<?xml version="1.0"?>`, `<?xml encoding="UTF-8"?>`, `<?XML version="1.0"?>`,
		`<?xml version='1.1' standalone='no' ?>`, `<?xml version="1.0" standalone="true"?>`, `<?xml version="1.0" encoding="utf8"?>`,
		`<?xml version="1.0" encoding="UTF-16"?>`, `<?xml version="1.0" encoding="latin1"?>`, `<?xml version="1.0" encoding="none"?>`,
		`<?xml version="1.0" encoding="US-ASCII"?>`, "<!DOCTYPE alert>"} {
		list = append(list, declaration+strings.TrimPrefix(text, lines[0]))
	}
	for i := 1; i < len(lines)-2; i++ {
		line := lines[i]
		with := func(replacement ...string) {
			list = append(list, strings.Join(slices.Concat(lines[:i], replacement, lines[i+1:]), "\n"))
		}
		with()
		with(line, line)
		with(line, "text")
		with(line, "<extra/>")
		with(line, signature)
		list = append(list, strings.Join(slices.Concat(lines[:i], []string{lines[i+1], line}, lines[i+2:]), "\n"))
		for _, attr := range []string{` a="1"`, ` xmlns=""`, ` xmlns:a="urn:a"`, ` xml:lang="en"`,
			` xmlns:i="` + instanceNamespace + `" xmlns:s="http://www.w3.org/2001/XMLSchema" i:type="s:string"`} {
			with(strings.Replace(line, ">", attr+">", 1))
		}
		if m := leaf.FindStringSubmatch(line); m != nil && m[1] != "identifier" {
			for _, value := range append(values[m[1]], "", " ", "x", m[2]+"<b/>", "\n"+m[2]+"\n") {
				with("<" + m[1] + ">" + value + "</" + m[1] + ">")
			}
		}
	}
	return list
}

func TestStrictAgreesWithXmllint(t *testing.T) {
	for _, version := range []versions{v10, v11, v12} {
		documents := mutants(completeIn(t, version))
		valid := xmllint(t, version, documents)
		require.True(t, valid[0])
		require.Contains(t, valid, false)
		for i, document := range documents {
			_, err := Read([]byte(document), Options{Strict: true})
			if valid[i] != (err == nil) {
				t.Errorf("CAP %s: xmllint says %v, Read says %v, for %q", version, valid[i], err, changed(documents[0], document))
			}
			if result, _ := Read([]byte(document), Options{}); !valid[i] && !strings.Contains(document, "Signature") {
				assert.NotEmpty(t, result.Problems, "a repair needs a warning: %q", changed(documents[0], document))
			}
			if version == v12 {
				checkInvariants(t, []byte(document))
			}
		}
	}
}

// changed returns the part of after that starts on the line where it departs from before.
func changed(before, after string) string {
	i := 0
	for i < min(len(before), len(after)) && before[i] == after[i] {
		i++
	}
	return after[strings.LastIndexByte(after[:i], '\n')+1 : min(i+100, len(after))]
}
