package notify

import (
	"encoding/base64"
	"net"
	"net/textproto"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"
)

// A postOffice is a mail server with habits.
type postOffice struct {
	hangsUp, rejects bool

	mu         sync.Mutex
	greylisted string
	lines      []string
	delivered  []string
}

func (p *postOffice) open(t *testing.T, settings string) *outlet {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go p.serve(textproto.NewConn(conn))
		}
	}()
	r := Receiver{Name: "duty", Email: &Email{Server: listener.Addr().String(), From: "x@example.org", To: []string{"a@example.org", "b@example.org"}}}
	require.NoError(t, yaml.Unmarshal([]byte(settings), r.Email))
	o, err := newOutlet(r)
	require.NoError(t, err)
	return o
}

func (p *postOffice) serve(text *textproto.Conn) {
	defer text.Close()
	to := ""
	for reply := "220 ready"; text.PrintfLine("%s", reply) == nil && (!p.hangsUp || reply != "250 taken"); {
		line, err := text.ReadLine()
		if err != nil {
			return
		}
		p.mu.Lock()
		p.lines, reply = append(p.lines, line), "250 ok"
		switch verb, _, _ := strings.Cut(line, " "); verb {
		case "EHLO":
			reply = "250-hello\r\n250 AUTH XOAUTH2"
		case "AUTH":
			reply = "235 welcome"
		case "RCPT":
			if to = line[len("RCPT TO:<"):][:1]; to == p.greylisted {
				reply = "450 greylisted"
			}
		case "DATA":
			_ = text.PrintfLine("354 go on")
			_, _ = text.ReadDotBytes()
			if reply = "552 too large"; !p.rejects {
				p.delivered, reply = append(p.delivered, to), "250 taken"
			}
		case "QUIT":
			reply = "221 bye"
		}
		p.mu.Unlock()
	}
}

func (p *postOffice) locked(do func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	do()
}

func TestMailThatWasTakenIsDeliveredThoughTheServerHangsUp(t *testing.T) {
	p := &postOffice{hangsUp: true}
	require.NoError(t, p.open(t, "").send(t.Context(), awkwardMessage()))
	p.locked(func() { assert.Equal(t, []string{"a", "b"}, p.delivered) })
}

func TestMailThatIsRejectedForEveryAddressIsARefusal(t *testing.T) {
	err := (&postOffice{rejects: true}).open(t, "").send(t.Context(), awkwardMessage())
	require.ErrorContains(t, err, "552")
	assert.True(t, isRefusal(err))
}

func TestAGreylistedAddressIsRetriedAndNoOther(t *testing.T) {
	p := &postOffice{greylisted: "b"}
	o, first, second := p.open(t, ""), awkwardMessage(), trialMessage("a", "duty", time.Now())
	first.Timestamp = first.Timestamp.Add(-time.Hour)
	err := o.send(t.Context(), bundle([]parcel{{notice: &notice{Message: first}}, {notice: &notice{Message: second}}}))
	require.ErrorContains(t, err, "450")
	require.NotErrorAs(t, err, new(partialError))

	p.locked(func() { p.greylisted = "" })
	require.NoError(t, o.send(t.Context(), first))
	require.NoError(t, o.send(t.Context(), second))
	p.locked(func() { assert.Equal(t, []string{"a", "b", "b"}, p.delivered) })
}

func TestMailGreetsByNameAndReadsItsTokenAfresh(t *testing.T) {
	p, token := &postOffice{}, secret(t, "stale")
	o := p.open(t, "{ehlo: north.example.org, username: node, token: {file: '"+token.File+"'}}")
	require.NoError(t, os.WriteFile(token.File, []byte("fresh\n"), 0o600))
	require.NoError(t, o.send(t.Context(), awkwardMessage()))
	p.locked(func() {
		assert.Contains(t, p.lines, "EHLO north.example.org")
		assert.Contains(t, p.lines, "AUTH XOAUTH2 "+base64.StdEncoding.EncodeToString([]byte("user=node\x01auth=Bearer fresh\x01\x01")))
	})
}
