package alertnode_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

func (s *station) connect() net.Conn {
	conn, err := net.Dial("tcp", strings.TrimPrefix(s.URL(), "http://"))
	require.NoError(s.t, err)
	s.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func TestSilentOrSlowConnectionsCannotKeepAClientOut(t *testing.T) {
	t.Parallel()
	s := alone(t)
	first := s.connect()
	for range 1024 {
		_, _ = io.WriteString(s.connect(), "POST /v1/alerts HTTP/1.1\r\nHost: localhost\r\nContent-Length: 10\r\n\r\n")
	}
	s.send(warning("one", 10))
	_, err := io.ReadAll(first)
	require.NoError(t, err, "the oldest is closed")
}

func TestTooManyRequestsAreToldToTryAgain(t *testing.T) {
	t.Parallel()
	s := plan(t, "north")
	s.cfg.Peers["absent"] = ""
	s.start()
	const claim = `{"objects":["pump/7"],"by":"desk","timeout":"10m"}`
	const requests = 1000
	answers := make(chan *http.Response, requests)
	for range requests {
		conn := s.connect()
		fmt.Fprintf(conn, "POST /v1/select HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%s", len(claim), claim)
		go func() {
			response, _ := http.ReadResponse(bufio.NewReader(conn), nil)
			answers <- response
		}()
	}
	for range requests - 960 {
		response := <-answers
		require.Equal(t, []any{http.StatusServiceUnavailable, "1"}, []any{response.StatusCode, response.Header.Get("Retry-After")})
	}
	s.bytes("/healthz")
}

func TestAnOversizedRequestIsRefusedBeforeItIsSent(t *testing.T) {
	t.Parallel()
	conn := alone(t).connect()
	fmt.Fprintf(conn, "POST /v1/alerts HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n", cap.MaxInputBytes+1)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	require.NoError(t, err)
	require.Equal(t, http.StatusRequestEntityTooLarge, response.StatusCode)
}

func TestRawCAPGoesOnPastABadAlertButNotPastEndlessJunk(t *testing.T) {
	t.Parallel()
	s, one := alone(t), string(warning("one", 10))
	const hollow = "<alert><sender>x</sender></alert>\n"
	require.Regexp(t, `^ok \w+ one\nerror .*no alert.*\nduplicate \w+ one\n$`, s.raw(nil, one+hollow+one))
	require.Regexp(t, `^error .*\n$`, s.raw(nil, one[:len(one)/2]))
	require.Regexp(t, `^error .*too large.*\n`, s.raw(nil, strings.Repeat("<a>", 200)))
	require.Equal(t, 100, strings.Count(s.raw(nil, strings.Repeat(hollow, 101)), "error "))
	require.Equal(t, []string{"one"}, s.identifiers(t, ""))
}

func TestPipelinedRawCAPIsAnsweredInOrder(t *testing.T) {
	t.Parallel()
	var sent, want strings.Builder
	for i := range 300 {
		document := string(warning(fmt.Sprint("n", i), 10))
		if i%100 == 50 {
			document = strings.Replace(document, "<sender>", strings.Repeat(" ", 100<<10)+"<sender>", 1)
		}
		sent.WriteString(document)
		fmt.Fprintf(&want, `ok \w+ n%d\n`, i)
		if i%7 == 0 {
			sent.WriteString("<alert><sender>x</sender></alert>\n")
			sent.Write(warning("n0", 10))
			want.WriteString(`error .*\nduplicate \w+ n0\n`)
		}
	}
	require.Regexp(t, "^"+want.String()+"$", alone(t).raw(nil, sent.String()))
}

func TestABatchThatIsNotWholeStoresNothing(t *testing.T) {
	t.Parallel()
	s, part := alone(t), "--b\r\n\r\n"+string(warning("one", 10))+"\r\n"
	for body, want := range map[string]int{
		part + part[:len(part)/2]:                                 http.StatusBadRequest,
		part + strings.Repeat("--b\r\n\r\nx\r\n", 1000) + "--b--": http.StatusBadRequest,
		"--b--": http.StatusOK,
	} {
		conn := s.connect()
		fmt.Fprintf(conn, "POST /v1/batches HTTP/1.1\r\nHost: localhost\r\nContent-Type: multipart/mixed; boundary=b\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		require.NoError(t, err)
		require.Equal(t, want, response.StatusCode)
	}
	require.Empty(t, s.identifiers(t, ""))
}
