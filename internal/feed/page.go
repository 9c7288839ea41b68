package feed

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"regexp"

	"alertnet/cap"
)

// contents is what one page of a feed holds.
type contents struct {
	index
	documents []cap.Document
	// flaw says what could not be read. Doubt says why a page without one may still not be the whole list.
	flaw, doubt error
}

var pageLink = regexp.MustCompile(`(?i)rel\s*=\s*"?(next|prev|previous)\b`)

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
	for _, value := range fetched.header.Values("Link") {
		c.paged = c.paged || pageLink.MatchString(value)
	}
	if c.paged || c.total > len(c.entries)+c.unlinked {
		c.doubt = errors.New("it is one page of several")
	}
	return c, err
}

func readXML(fetched page, wrapper string) (contents, error) {
	result, capErr := cap.Read(fetched.body, cap.Options{})
	listed, err := readIndex(fetched.body, fetched.url)
	c := contents{index: listed, documents: result.Documents}
	if len(c.documents)+len(c.entries) == 0 {
		list := c.root == "feed" || c.root == "alerts" || c.hasChannel && (c.root == "rss" || c.root == "rdf")
		switch {
		case c.root == "" || c.root == "html":
			return c, errors.New("the answer is not Atom, RSS or CAP")
		case err != nil:
			return c, fmt.Errorf("read the feed: %w", err)
		case !errors.Is(capErr, cap.ErrNoAlert):
			return c, fmt.Errorf("read the feed: %w", capErr)
		case c.hasError || !list && c.hasText && c.root != wrapper:
			return c, fmt.Errorf("the answer is not Atom, RSS or CAP, but <%.40s> with a message", c.root)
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
