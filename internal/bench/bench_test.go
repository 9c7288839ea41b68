package main

import (
	"bufio"
	"context"
	"math"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

var testSeries = newSeries(1, time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC), time.Second)

func readStrictly(t *testing.T, text []byte) *cap.Alert {
	t.Helper()
	result, err := cap.Read(text, cap.Options{Strict: true})
	require.NoError(t, err, "%.4000s", text)
	require.Empty(t, result.Problems)
	require.Len(t, result.Documents, 1)
	return result.Documents[0].Alert
}

func TestAlertsAreValidDistinctAndSpread(t *testing.T) {
	const count = 2000
	senderOf, events, corners, updates := map[string]string{}, map[string]bool{}, map[cap.Point]bool{}, 0
	for n := 1; n <= count; n++ {
		text := testSeries.append(nil, n)
		require.Len(t, text, alertBytes)
		require.Equal(t, text, testSeries.append([]byte("x"), n)[1:], "every system gets the same bytes")
		alert := readStrictly(t, text)
		require.Equal(t, alert.Identifier, string(identifierIn(text)))
		for _, reference := range alert.References {
			require.Equal(t, alert.Sender, senderOf[reference.Identifier], "an update follows its own sender's alert")
			updates++
		}
		senderOf[alert.Identifier] = alert.Sender
		events[alert.Info[0].Event] = true
		corners[alert.Info[0].Area[0].Polygon[0][0]] = true
	}
	assert.Len(t, senderOf, count)
	assert.Len(t, corners, count)
	assert.Len(t, events, 11)
	assert.Equal(t, 201, updates)
}

func TestLargeAlertIsValid(t *testing.T) {
	text := testSeries.appendLarge(nil, 1, newPicture(largeAlertBytes-alertBytes))
	assert.InDelta(t, largeAlertBytes, len(text), 200)
	assert.Len(t, readStrictly(t, text).Info[0].Resource, 1)
}

func BenchmarkAlert(b *testing.B) {
	var buffer []byte
	for n := 1; b.Loop(); n++ {
		buffer = testSeries.append(buffer[:0], n)
	}
}

func TestStatistics(t *testing.T) {
	assert.Equal(t, 2.0, median([]float64{9, 1, 2}))
	assert.Equal(t, 2.5, median([]float64{4, 1, 3, 2}))
	assert.Equal(t, 9.0, quantile([]float64{9, 1, 2}, 1))
	assert.True(t, math.IsNaN(median(nil)))
	assert.Equal(t, "12.3 (0.123-12346)", spread([]float64{12345.6, 0.1234, 12.34}))
	assert.Equal(t, "2.00 (1.00-3.00)", ratio([]float64{10, 30}, []float64{10, 10}, 2))
	assert.Equal(t, "1.00", ratio([]float64{10}, []float64{10, 10}, 2))
}

func TestVerdicts(t *testing.T) {
	rate, latency := target{1.5, true, []string{"nats"}}, target{0.7, false, []string{"nats", "etcd"}}
	for _, c := range []struct {
		target target
		values map[string]float64
		want   string
	}{
		{rate, map[string]float64{"alertnode": 150, "nats": 100, "nats-default": 900}, "met"},
		{rate, map[string]float64{"alertnode": 149, "nats": 100}, "MISSED"},
		{rate, map[string]float64{"nats": 100}, "unknown: alertnode lacks rounds"},
		{latency, map[string]float64{"alertnode": 1, "nats": 2, "etcd": 3}, "met"},
		{latency, map[string]float64{"alertnode": 2, "nats": 3, "etcd": 2}, "MISSED"},
		{latency, map[string]float64{"alertnode": 1, "etcd": 2}, "unknown: nats lacks rounds"},
		{target{factor: 40}, map[string]float64{"alertnode": 39}, "met"},
		{target{factor: 40}, map[string]float64{"alertnode": 41}, "MISSED"},
	} {
		r := results{}
		for system, value := range c.values {
			r[cell{"row", system}] = [][]figure{{{"", value}}}
		}
		assert.Equal(t, c.want, r.judge(row{name: "row", target: c.target}, 1), "%v %v", c.target, c.values)
	}
}

type countingDriver struct {
	driver
	held tally
}

func (d *countingDriver) count(context.Context, int) (tally, error) { return d.held, nil }

func TestAuditCatchesALostAlert(t *testing.T) {
	d := new(countingDriver)
	c := &cluster{driver: d, nodes: []*process{{cmd: new(exec.Cmd)}}}
	acknowledgeThree := func(kept int) error {
		return c.audited(t.Context(), func() (tally, error) {
			d.held.alerts += kept
			return tally{alerts: 3}, nil
		})
	}
	require.NoError(t, acknowledgeThree(3))
	require.ErrorContains(t, acknowledgeThree(2), "the nodes gained {alerts:2")
}

func TestReadReply(t *testing.T) {
	in := bufio.NewReader(strings.NewReader("HTTP/1.1 201 Created\r\nContent-Length: 2\r\nDate: x\r\n\r\nok" +
		"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"))
	status, body, err := readReply(in, nil)
	require.NoError(t, err)
	assert.Equal(t, 201, status)
	assert.Equal(t, "ok", string(body))
	_, _, err = readReply(in, body)
	assert.ErrorContains(t, err, "no Content-Length")
}
