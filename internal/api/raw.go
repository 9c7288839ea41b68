package api

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"
	"unicode"

	"alertnet/cap"
	"alertnet/internal/alertlog"
)

const (
	// rawSilence closes a quiet connection, which is what ends a plain nc.
	rawSilence = 10 * time.Second
	// rawPatience is the time for one whole document.
	rawPatience = 5 * time.Minute
	// maxRawRefusals in a row end a connection that sends only junk.
	maxRawRefusals = 100
)

// ServeRaw takes CAP documents from a connection, and answers each alert with
// one line: "ok ID IDENTIFIER", "duplicate ID IDENTIFIER" or "error CAUSE".
func (a *API) ServeRaw(conn net.Conn) {
	client := &rawClient{Conn: conn}
	input := &meter{Reader: client, intake: a.intake}
	defer input.release()
	scanner := cap.NewScanner(input)
	for refusals := 0; refusals < maxRawRefusals && client.err == nil; {
		client.deadline = time.Now().Add(rawPatience)
		err := a.admitRaw(conn)
		var document []byte
		if err == nil {
			document, err = scanner.Next()
		}
		if errors.Is(err, os.ErrDeadlineExceeded) && client.unfinished {
			err = errors.New("the document did not end in time")
		}
		if err != nil {
			if !errors.Is(err, io.EOF) && !errors.Is(err, os.ErrDeadlineExceeded) {
				client.say("error", err.Error())
			}
			return
		}
		client.unfinished = false
		if refusals++; a.takeRaw(client, document) {
			refusals = 0
		}
		input.release()
	}
}

func (a *API) admitRaw(conn net.Conn) error {
	if named, ok := conn.(interface{ ClientName() string }); a.Guard.On() && (!ok || named.ClientName() == "") {
		return errors.New("credentials are on, so raw CAP needs TLS with a client certificate: see 'alertnode tls issue --help', or use 'alertnode inject'")
	}
	return nil
}

func (a *API) takeRaw(client *rawClient, document []byte) (taken bool) {
	ctx, cancel := context.WithTimeout(context.Background(), rawPatience)
	defer cancel()
	result, done, err := a.intake.parse(ctx, document, cap.Options{})
	defer done()
	if err == nil {
		err = a.Office.Admit(ctx, a.rawPerson(), result.Documents)
	}
	if err != nil {
		done()
		client.say("error", err.Error())
		return false
	}
	var by string
	if named, ok := client.Conn.(interface{ ClientName() string }); ok {
		by = named.ClientName()
	}
	receipts, _, err := a.Site.Alerts.InjectBy(ctx, by, result.Documents, alertlog.Wait{})
	count, problems := len(result.Documents), result.Problems
	done() // a slow reader of the answers holds no turn
	for i := range count {
		switch {
		case err != nil:
			client.say("error", err.Error())
		case receipts[i].Duplicate:
			client.say("duplicate", receipts[i].ID+" "+receipts[i].Identifier)
		default:
			client.say("ok", receipts[i].ID+" "+receipts[i].Identifier)
		}
	}
	for _, problem := range problems {
		if problem.Level == "error" {
			client.say("error", fmt.Sprintf("line %d: %s", problem.Line, problem.Message))
		}
	}
	return err == nil
}

type rawClient struct {
	net.Conn
	deadline time.Time
	// unfinished says that part of a document has been read.
	unfinished bool
	err        error
}

func (c *rawClient) Read(p []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(min(rawSilence, time.Until(c.deadline))))
	n, err := c.Conn.Read(p)
	c.unfinished = c.unfinished || len(bytes.TrimSpace(p[:n])) > 0
	return n, err
}

// say keeps an alert's own text from starting a line of the answer.
func (c *rawClient) say(verdict, text string) {
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
	if c.err == nil {
		_ = c.SetWriteDeadline(time.Now().Add(writePatience))
		_, c.err = fmt.Fprintf(c, "%s %s\n", verdict, text)
	}
}
