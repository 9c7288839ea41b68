package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
)

// BenchmarkPeakMemory reports a real site's peak resident memory while it takes
// twelve of the largest alerts at once.
func BenchmarkPeakMemory(b *testing.B) {
	binary := filepath.Join(b.TempDir(), "alertnode")
	output, err := exec.Command("go", "build", "-o", binary, ".").CombinedOutput()
	require.NoError(b, err, "%s", output)

	repeat := func(count int, format string) string {
		var text strings.Builder
		for n := range count {
			fmt.Fprintf(&text, format, n%80, n/80%170)
		}
		return text.String()
	}
	circles := repeat(300_000, "<circle>%d,%d 1</circle>")
	for _, c := range []struct {
		name, areas string
		send        func(addresses, string) (bool, error)
	}{
		{"circles", "<area>" + circles + "</area>", sendHTTP},
		{"circles-raw", "<area>" + circles + "</area>", sendRaw},
		{"circles-with-comment", "<area><!-- -->" + circles + "</area>", sendHTTP},
		{"polygon", "<area><polygon>" + strings.Repeat("0,0 1,2 2,0 0,1 ", 500_000) + "</polygon></area>", sendHTTP},
		{"areas", repeat(190_000, "<area><areaDesc>%d %d</areaDesc></area>"), sendHTTP},
		{"infos", strings.Repeat("</info><info><web/>", 249_000), sendHTTP},
		{"geocodes", "<area><geocode><value>" + repeat(1_200_000, "%d %d ") + "</value></geocode></area>", sendHTTP},
	} {
		b.Run(c.name, func(b *testing.B) {
			peak := 0.0
			for b.Loop() {
				peak = max(peak, peakMiB(b, binary, c.areas, c.send))
			}
			b.ReportMetric(peak, "peak-MiB")
		})
	}
}

type addresses struct{ Listen, HTTP string }

func peakMiB(b *testing.B, binary, areas string, send func(addresses, string) (bool, error)) float64 {
	site := exec.Command(binary, "run", "--id", "a", "--port", "0", "--data", b.TempDir(), "--log-json")
	log, err := site.StderrPipe()
	require.NoError(b, err)
	require.NoError(b, site.Start())
	defer func() { _, _ = site.Process.Kill(), site.Wait() }()
	var at addresses
	for lines := json.NewDecoder(log); at.HTTP == ""; {
		require.NoError(b, lines.Decode(&at))
	}
	go func() { _, _ = io.Copy(io.Discard, log) }()

	var senders errgroup.Group
	for n := range 12 {
		document := fmt.Sprintf(`<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>%d</identifier>`+
			`<sender>a@example.org</sender><sent>%s</sent><status>Test</status><msgType>Alert</msgType>`+
			`<info><event>Flood</event>%s</info></alert>`, n, time.Now().Format(time.RFC3339), areas)
		senders.Go(func() error {
			for range 20 {
				if taken, err := send(at, document); taken || err != nil {
					return err
				}
				time.Sleep(time.Second)
			}
			return fmt.Errorf("alert %d was never taken", n)
		})
	}
	require.NoError(b, senders.Wait())

	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", site.Process.Pid))
	require.NoError(b, err)
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kiB float64
	_, err = fmt.Sscan(rest, &kiB)
	require.NoError(b, err)
	return kiB / 1024
}

func sendHTTP(at addresses, document string) (taken bool, err error) {
	answer, err := http.Post(at.HTTP+"/v1/alerts", "application/cap+xml", strings.NewReader(document))
	if err != nil {
		return false, err
	}
	defer answer.Body.Close()
	if taken = answer.StatusCode == http.StatusCreated; !taken && answer.StatusCode != http.StatusTooManyRequests {
		return false, fmt.Errorf("post an alert: %s", answer.Status)
	}
	return taken, nil
}

func sendRaw(at addresses, document string) (taken bool, err error) {
	conn, err := net.Dial("tcp", at.Listen)
	if err != nil {
		return false, err
	}
	defer conn.Close()
	var verdict string
	if _, err = io.WriteString(conn, document); err == nil {
		_, err = fmt.Fscan(conn, &verdict)
	}
	return verdict == "ok", err
}
