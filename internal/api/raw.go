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
	"sync"
	"sync/atomic"
	"time"
	"unicode"

	"golang.org/x/sync/semaphore"

	"alertnet/cap"
	"alertnet/internal/alertlog"
	"alertnet/internal/model"
)

const (
	// rawSilence closes a quiet connection, which is what ends a plain nc.
	rawSilence = 10 * time.Second
	// rawPatience is the time for one whole document.
	rawPatience = 5 * time.Minute
	// maxRawRefusals in a row end a connection that sends only junk.
	maxRawRefusals = 100
	// rawAhead bounds the bytes of one connection that are read and not yet answered,
	// unless one document is larger. Each counts as at least leastRawDocument.
	rawAhead, leastRawDocument = 1 << 20, 1 << 10
)

// ServeRaw takes CAP documents from a connection, and answers each alert with
// one line: "ok ID IDENTIFIER", "duplicate ID IDENTIFIER" or "error CAUSE".
// It reads on while earlier ones are stored, so that many share a sync.
func (a *API) ServeRaw(conn net.Conn) {
	client := &rawClient{
		Conn: conn, room: semaphore.NewWeighted(rawAhead), queue: make(chan rawDocument, rawAhead/leastRawDocument),
	}
	var answering sync.WaitGroup
	answering.Go(func() { a.answerRaw(client) })
	err := a.readRaw(client)
	close(client.queue)
	answering.Wait()
	if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, os.ErrDeadlineExceeded) {
		client.say("error", err.Error())
		client.flush()
	}
}

// A rawDocument is parsed and waits to be stored, or else has its refusal.
type rawDocument struct {
	cap.Result
	refusal error
	size    int64
	done    func()
}

func (a *API) readRaw(client *rawClient) error {
	input := &meter{Reader: client, intake: a.intake}
	defer input.release()
	scanner := cap.NewScanner(input)
	for refusals := 0; refusals < maxRawRefusals && !client.gone.Load(); {
		client.deadline = time.Now().Add(rawPatience)
		if err := a.admitRaw(client.Conn); err != nil {
			return err
		}
		data, err := scanner.Next()
		if errors.Is(err, os.ErrDeadlineExceeded) && client.unfinished {
			err = errors.New("the document did not end in time")
		}
		if err != nil {
			return err
		}
		client.unfinished = false
		if refusals++; a.queueRaw(client, data) {
			refusals = 0
		}
		input.release()
	}
	return nil
}

func (a *API) queueRaw(client *rawClient, data []byte) (admitted bool) {
	d, large := rawDocument{size: int64(max(len(data), leastRawDocument))}, len(data) > smallInput
	if large {
		// It takes a turn that all clients share, so it must not queue behind this one's answers.
		d.size = rawAhead
	}
	// The answerer frees room whatever happens, so neither wait can fail.
	_ = client.room.Acquire(context.Background(), d.size)
	ctx, cancel := context.WithTimeout(context.Background(), rawPatience)
	defer cancel()
	if d.Result, d.done, d.refusal = a.intake.parse(ctx, data, cap.Options{}); d.refusal == nil {
		d.refusal = a.Office.Admit(ctx, a.rawPerson(), d.Documents)
	}
	admitted = d.refusal == nil
	if client.queue <- d; large {
		// Its bytes count against the shared budget until it is answered.
		_ = client.room.Acquire(context.Background(), rawAhead)
		client.room.Release(rawAhead)
	}
	return admitted
}

func (a *API) admitRaw(conn net.Conn) error {
	if named, ok := conn.(interface{ ClientName() string }); a.Guard.On() && (!ok || named.ClientName() == "") {
		return errors.New("credentials are on, so raw CAP needs TLS with a client certificate: see 'alertnode tls issue --help', or use 'alertnode inject'")
	}
	return nil
}

// answerRaw stores all that is waiting at once, and answers in order.
func (a *API) answerRaw(client *rawClient) {
	var by string
	if named, ok := client.Conn.(interface{ ClientName() string }); ok {
		by = named.ClientName()
	}
	for first := range client.queue {
		batch := []rawDocument{first}
		for range len(client.queue) {
			batch = append(batch, <-client.queue)
		}
		receipts, err := a.storeRaw(by, batch)
		size := int64(0)
		for _, d := range batch {
			receipts, size = client.answer(d, receipts, err), size+d.size
			d.done()
		}
		// A slow reader of the answers holds no turn.
		client.flush()
		client.room.Release(size)
	}
}

func (a *API) storeRaw(by string, batch []rawDocument) ([]model.Receipt, error) {
	var documents []cap.Document
	for _, d := range batch {
		if d.refusal == nil {
			documents = append(documents, d.Documents...)
		}
	}
	if len(documents) == 0 {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), rawPatience)
	defer cancel()
	receipts, _, err := a.Site.Alerts.InjectBy(ctx, by, documents, alertlog.Wait{})
	return receipts, err
}

type rawClient struct {
	net.Conn
	queue chan rawDocument
	room  *semaphore.Weighted
	// gone says that an answer could not be written.
	gone atomic.Bool

	// The reader's own. Unfinished says that part of a document has been read.
	deadline   time.Time
	unfinished bool
	// The answerer's own.
	answers []byte
}

// answer says what became of a document, and returns the receipts of those after it.
func (c *rawClient) answer(d rawDocument, receipts []model.Receipt, failure error) []model.Receipt {
	if d.refusal != nil {
		c.say("error", d.refusal.Error())
		return receipts
	}
	for range d.Documents {
		if failure != nil {
			c.say("error", failure.Error())
			continue
		}
		verdict := "ok"
		if receipts[0].Duplicate {
			verdict = "duplicate"
		}
		c.say(verdict, receipts[0].ID+" "+receipts[0].Identifier)
		receipts = receipts[1:]
	}
	for _, problem := range d.Problems {
		if problem.Level == "error" {
			c.say("error", fmt.Sprintf("line %d: %s", problem.Line, problem.Message))
		}
	}
	return receipts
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
	c.answers = fmt.Appendf(c.answers, "%s %s\n", verdict, text)
}

func (c *rawClient) flush() {
	if !c.gone.Load() {
		_ = c.SetWriteDeadline(time.Now().Add(writePatience))
		_, err := c.Write(c.answers)
		c.gone.Store(err != nil)
	}
	c.answers = nil
}
