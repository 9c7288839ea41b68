package notify

import (
	"bytes"
	"crypto/tls"
	"encoding/base64"
	"encoding/json"
	"encoding/pem"
	"io"
	"mime"
	"net"
	"net/http"
	"net/http/httptest"
	"net/mail"
	"net/textproto"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"alertnet/internal/model"
	"alertnet/internal/setting"
)

const awkwardTitle = "Flut \"hoch\" \\ <!channel> & @all $(id) ü\r\nBcc: x@example.org"

func awkwardMessage() message {
	l := newLedger(&testSite{network: &network{}, id: "a"})
	fact := Fact{Kind: Opened}
	m := l.describe(model.Incident{ID: "x", Title: awkwardTitle, Severity: "Severe", Status: "Actual"}, fact, nil, "", time.Now())
	m.address("duty", fact)
	return m
}

func secret(t *testing.T, value string) setting.Secret {
	path := filepath.Join(t.TempDir(), "secret")
	require.NoError(t, os.WriteFile(path, []byte("\uFEFF"+value+"\r\n"), 0o600))
	return setting.Secret{File: path}
}

func TestWebhookIsSigned(t *testing.T) {
	key := []byte("alertnode-example-key-32-bytes!!")
	assert.Equal(t, "v1,cp6VOcTCd3LstVV1/egXovMRioVSOCgf8SnXF6NQ4D4=", sign([][]byte{key}, "evt_1", "1700000000", []byte(`{"type":"incident.opened"}`)))

	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		assert.Contains(t, string(body), `"type":"test"`)
		assert.Equal(t, "Bearer t0ken", r.Header.Get("Authorization"))
		assert.Equal(t, sign([][]byte{key}, r.Header.Get("webhook-id"), r.Header.Get("webhook-timestamp"), body), r.Header.Get("webhook-signature"))
	}))
	defer server.Close()
	require.NoError(t, Try(t.Context(), "a", Receiver{
		Name: "duty", WebhookFrom: secret(t, server.URL), Token: secret(t, "t0ken"), Secret: secret(t, "whsec_"+base64.StdEncoding.EncodeToString(key)),
	}))
}

func TestWebhookErrorsNameTheCauseAndNoSecret(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		switch r.URL.Query().Get("do") {
		case "redirect":
			http.Redirect(w, r, "/elsewhere", http.StatusFound)
		case "hang":
			<-r.Context().Done()
		case "drop":
			panic(http.ErrAbortHandler)
		default:
			http.Error(w, r.URL.String(), http.StatusInternalServerError)
		}
	}))
	defer server.Close()
	for do, cause := range map[string]string{"redirect": "302", "hang": "not done within", "drop": "closed the connection", "fail": "500", "\x7f": "want a URL"} {
		r := Receiver{Name: "duty", Webhook: strings.Replace(server.URL, "//", "//user:hunter2@", 1) + "/hunter2?key=hunter2&do=" + do}
		if do == "hang" {
			r.Timeout = setting.Duration(50 * time.Millisecond)
		}
		err := Try(t.Context(), "a", r)
		require.ErrorContains(t, err, cause)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestTemplatesKeepTextAsText(t *testing.T) {
	render := func(template, contentType string) []byte {
		b, err := newBody(template, contentType)
		require.NoError(t, err)
		out, err := b.render(awkwardMessage())
		require.NoError(t, err)
		return out
	}
	var got map[string]string
	require.NoError(t, json.Unmarshal(render(`{"a":"{{.Title}}","b":{{json .Title}},"c":"{{chat .Title}}","d":"{{if eq .Severity "Severe"}}!{{end}}"}`, ""), &got))
	title := oneLine(awkwardTitle)
	assert.Equal(t, map[string]string{"a": title, "b": title, "c": chatEscaper.Replace(title), "d": "!"}, got)
	assert.NotContains(t, got["c"], "<!channel>")

	form, err := url.ParseQuery(string(render("text={{.Title}}", "application/x-www-form-urlencoded")))
	require.NoError(t, err)
	assert.Equal(t, url.Values{"text": {title}}, form)
	assert.Equal(t, title, string(render("{{.Title}}", "text/plain")))
}

func TestValidate(t *testing.T) {
	const hook = "name: duty\nwebhook: http://127.0.0.1:9000/hook\n"
	for text, want := range map[string]string{
		hook + "min_severity: Severe":                     "",
		hook + "min_severity: High":                       "min_severity",
		hook + "command: [page]":                          "exactly one",
		hook + "template: '{{.Summary}}'":                 "does not give JSON",
		hook + `template: '"{{.Rumour}}"'`:                "Rumour",
		hook + "unowned_after: [10m, 5m]":                 "unowned_after.1",
		hook + "events: [unowned]":                        "needs steps",
		hook + "statuses: [Drill]":                        "statuses",
		hook + "area: ['95,8 10']":                        "area.0",
		hook + "service: Slack":                           "",
		hook + "service: irc":                             "want one of",
		hook + "service: slack\ntemplate: '1'":            "cannot go with",
		"name: duty\nservice: slack":                      "exactly one",
		"name: duty\nservice: pagerduty":                  "integration key",
		"name: duty\nservice: pagerduty\ntoken: {env: K}": "",
		"email: {ehlo: 'a b'}":                            "email.ehlo",
		"email: {token: {env: T}}":                        "with a username",
		"email: {server: 'mail.example.org:25', tls: none, username: u, token: {env: T}}": "in the clear",
		"name: duty":                               "exactly one",
		"name: duty\nemail: {server: mail}":        "email.server",
		"name: duty\nemail: {to: [not-a-mailbox]}": "email.to.0",
	} {
		var r Receiver
		require.NoError(t, yaml.Unmarshal([]byte(text), &r))
		if err := r.Validate(); want == "" {
			assert.NoError(t, err)
		} else {
			assert.ErrorContains(t, err, want)
			assert.ErrorAs(t, err, new(setting.Problem))
		}
	}
}

// TestMain lets the test binary stand in for a receiver's program.
func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == "copy-input-to" {
		input, _ := io.ReadAll(os.Stdin)
		if os.WriteFile(os.Args[2], input, 0o600) != nil {
			os.Exit(3)
		}
		return
	}
	m.Run()
}

func TestCommandReadsJSONAndMeetsNoShell(t *testing.T) {
	path := filepath.Join(t.TempDir(), "$HOME; out")
	require.NoError(t, command{os.Args[0], "copy-input-to", path}.send(t.Context(), awkwardMessage()))
	input, err := os.ReadFile(path)
	require.NoError(t, err)
	var got message
	require.NoError(t, json.Unmarshal(input, &got))
	assert.Equal(t, oneLine(awkwardTitle), got.Data.Incident.Title)

	assert.ErrorContains(t, command{os.Args[0], "copy-input-to", t.TempDir()}.send(t.Context(), got), "exit status 3")
}

// mailServer speaks just enough SMTP. It has no mailbox called nobody.
func mailServer(t *testing.T, mode string) (address, caFile string, letters chan []byte) {
	certified := httptest.NewTLSServer(nil)
	certified.Close()
	config := &tls.Config{Certificates: certified.TLS.Certificates}
	caFile = secret(t, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certified.Certificate().Raw}))).File
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	letters = make(chan []byte, 10)
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		text := textproto.NewConn(conn)
		if mode == "implicit" {
			text = textproto.NewConn(tls.Server(conn, config))
		}
		for reply := "220 ready"; text.PrintfLine("%s", reply) == nil; {
			if reply == "220 start TLS" {
				text = textproto.NewConn(tls.Server(conn, config))
			}
			line, _ := text.ReadLine()
			switch verb, _, _ := strings.Cut(line, " "); {
			case verb == "EHLO":
				reply = "250-hello\r\n" + map[string]string{"starttls": "250-STARTTLS\r\n"}[mode] + "250 AUTH PLAIN"
			case verb == "STARTTLS":
				reply = "220 start TLS"
			case verb == "AUTH" && strings.HasSuffix(line, base64.StdEncoding.EncodeToString([]byte("\x00node\x00hunter2"))):
				reply = "235 welcome"
			case verb == "AUTH" || strings.Contains(line, "<nobody@"):
				reply = "550 no"
			case verb == "DATA":
				_ = text.PrintfLine("354 go on")
				letter, _ := text.ReadDotBytes()
				letters <- letter
				reply = "250 taken"
			case verb == "QUIT" || verb == "":
				_ = text.PrintfLine("221 bye")
				return
			default:
				reply = "250 ok"
			}
		}
	}()
	return listener.Addr().String(), caFile, letters
}

func TestEmail(t *testing.T) {
	for _, mode := range tlsModes {
		t.Run(mode, func(t *testing.T) {
			address, caFile, letters := mailServer(t, mode)
			o, err := newOutlet(Receiver{Name: "duty", CAFile: caFile, Email: &Email{
				Server: address, TLS: mode, Username: "node", Password: secret(t, "hunter2"),
				From: "Flood desk <alerts@example.org>", To: []string{"nobody@example.org", "duty@example.org"},
			}})
			require.NoError(t, err)
			err = o.send(t.Context(), awkwardMessage())
			require.ErrorAs(t, err, new(partialError), "a wrong address silences no other")
			assert.ErrorContains(t, err, "nobody@example.org")

			require.Len(t, letters, 1)
			letter, err := mail.ReadMessage(bytes.NewReader(<-letters))
			require.NoError(t, err)
			subject, err := new(mime.WordDecoder).DecodeHeader(letter.Header.Get("Subject"))
			require.NoError(t, err)
			assert.Equal(t, "Severe: "+oneLine(awkwardTitle), subject)
			assert.Empty(t, letter.Header.Get("Bcc"))
		})
	}
}

func TestEmailDoesNotFallBackFromTLS(t *testing.T) {
	address, _, letters := mailServer(t, "none")
	err := Try(t.Context(), "a", Receiver{Name: "duty", Email: &Email{Server: address, TLS: "starttls", From: "a@example.org", To: []string{"b@example.org"}}})
	assert.ErrorContains(t, err, "STARTTLS")
	assert.Empty(t, letters)
}
