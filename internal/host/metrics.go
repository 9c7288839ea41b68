package host

import (
	"github.com/prometheus/client_golang/prometheus"

	"alertnet/internal/store"
)

// Metrics are the figures that Status does not have.
type Metrics struct {
	views                   prometheus.Counter
	bytesIn, bytesOut       prometheus.Counter
	messagesIn, messagesOut prometheus.Counter
	sync, strong            prometheus.Histogram
	all                     []prometheus.Collector
}

func newMetrics() *Metrics {
	m := &Metrics{}
	counter := func(name, help string) prometheus.Counter {
		c := prometheus.NewCounter(prometheus.CounterOpts{Namespace: "alertnode", Name: name, Help: help})
		m.all = append(m.all, c)
		return c
	}
	histogram := func(name, help string) prometheus.Histogram {
		h := prometheus.NewHistogram(prometheus.HistogramOpts{Namespace: "alertnode", Name: name, Help: help, Buckets: prometheus.ExponentialBuckets(0.00025, 2, 16)})
		m.all = append(m.all, h)
		return h
	}
	m.views = counter("view_changes_total", "Views installed.")
	m.bytesIn = counter("peer_received_bytes_total", "Bytes of messages from peers, before framing and compression.")
	m.bytesOut = counter("peer_sent_bytes_total", "Bytes of messages to peers, before framing and compression.")
	m.messagesIn = counter("peer_received_messages_total", "Messages from peers.")
	m.messagesOut = counter("peer_sent_messages_total", "Messages to peers.")
	m.sync = histogram("sync_seconds", "Time to write and sync one batch.")
	m.strong = histogram("select_seconds", "Time for a strong operation made here to finish.")
	return m
}

// Collectors returns the counters and histograms.
func (m *Metrics) Collectors() []prometheus.Collector { return m.all }

type timedStore struct {
	*store.Store
	seconds prometheus.Histogram
}

func (t timedStore) Commit(w store.Write) error {
	defer prometheus.NewTimer(t.seconds).ObserveDuration()
	return t.Store.Commit(w)
}
