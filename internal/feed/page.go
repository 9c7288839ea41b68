package feed

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"

	"alertnet/cap"
	"alertnet/internal/textfile"
)

// contents is what one page of a feed holds.
type contents struct {
	index
	documents []cap.Document
	// flaw says what could not be read. Doubt says why a page without one may still not be the whole list.
	flaw, doubt error
	// interrupted means that a later page failed, and inflated is the size of an archive's files.
	interrupted bool
	inflated    int
}

// listName matches the root of a wrapper that is probably an empty list, though it has never held an alert.
var listName = regexp.MustCompile(`alert|warning|^cap|edxl|list$|^(messages|items|entries)$`)

// readPage refuses a page that is no feed. Wrapper is a root element that is known to hold this feed's alerts.
func readPage(fetched page, wrapper string) (c contents, err error) {
	switch {
	case len(bytes.TrimSpace(fetched.body)) == 0:
		return c, errors.New("the answer is empty")
	case isArchive(fetched.body):
		c, err = readArchive(fetched.body)
	default:
		c, err = readXML(fetched, wrapper)
	}
	if fetched.status == http.StatusPartialContent || fetched.header.Get("Content-Range") != "" {
		c.doubt = errors.New("the server sent only a part of it")
	}
	c.noteHeader(fetched)
	return c, err
}

func readXML(fetched page, wrapper string) (contents, error) {
	text := bytes.TrimSpace(textfile.Clean(fetched.body))
	if json.Valid(text) {
		return contents{}, errors.New("the answer is JSON, not Atom, RSS or CAP")
	}
	result, capErr := cap.Read(fetched.body, cap.Options{})
	listed, err := readIndex(fetched.body, fetched.url)
	c := contents{index: listed, documents: result.Documents}
	if len(c.documents)+len(c.entries) == 0 {
		list := c.root == "feed" || c.root == "alerts" || c.hasChannel && (c.root == "rss" || c.root == "rdf")
		switch {
		case c.root == "" || c.root == "html" || !list && !bytes.HasPrefix(text, []byte("<")):
			return c, errors.New("the answer is not Atom, RSS or CAP")
		case err != nil:
			return c, fmt.Errorf("read the feed: %w", err)
		case !errors.Is(capErr, cap.ErrNoAlert):
			return c, fmt.Errorf("read the feed: %w", capErr)
		case c.hasError || c.hasOwnText || !list && c.hasText && c.root != wrapper:
			return c, fmt.Errorf("the answer is not Atom, RSS or CAP, but <%.40s> with a message", c.root)
		case !list && c.root != wrapper && !listName.MatchString(c.root):
			return c, fmt.Errorf("the answer is not Atom, RSS or CAP, but <%.40s>", c.root)
		case c.unlinked > 0:
			return c, errors.New("none of the feed's entries has an alert or a link")
		case !list && (c.hasText || c.root != wrapper):
			c.doubt = fmt.Errorf("<%.40s> may not be a list", c.root)
		}
	}
	switch {
	case err != nil && len(c.entries) > 0:
		c.flaw = fmt.Errorf("read only part of the feed: %w", err)
	case err != nil:
		c.doubt = fmt.Errorf("it is cut short or malformed: %w", err)
	case c.hasError || c.root == "html":
		c.doubt = errors.New("it reports an error, or is a web page")
	case c.unlinked > len(c.documents):
		c.doubt = errors.New("an entry has neither an alert nor a link")
	}
	if !errors.Is(capErr, cap.ErrNoAlert) {
		c.flaw = cmp.Or(skipped(result), c.flaw)
	}
	return c, nil
}

func skipped(result cap.Result) (flaw error) {
	for _, problem := range result.Problems {
		if problem.Level == "error" {
			flaw = fmt.Errorf("skipped an alert at line %d: %s", problem.Line, problem.Message)
		}
	}
	return flaw
}
