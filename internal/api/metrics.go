package api

import (
	"context"
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"alertnet/internal/model"
	"alertnet/internal/source"
)

func (a *API) metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(a.Site.Collectors()...)
	registry.MustRegister(statusCollector{a}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxQueries, ErrorHandling: promhttp.ContinueOnError})
}

// statusCollector turns the site's status into metrics at each scrape.
type statusCollector struct{ *API }

// Describe says nothing, since the peers and sources change.
func (statusCollector) Describe(chan<- *prometheus.Desc) {}

func (c statusCollector) Collect(out chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), defaultTimeout)
	defer cancel()
	status, err := c.fullStatus(ctx)
	if err != nil {
		return
	}
	emit := func(kind prometheus.ValueType, name, help string, value float64, labels prometheus.Labels) {
		if metric, err := prometheus.NewConstMetric(prometheus.NewDesc("alertnode_"+name, help, nil, labels), kind, value); err == nil {
			out <- metric
		}
	}
	gauge := func(name, help string, value float64, labels prometheus.Labels) {
		emit(prometheus.GaugeValue, name, help, value, labels)
	}
	gauge("info", "The site's ID and version.", 1, prometheus.Labels{"site": status.ID, "version": status.Version})
	gauge("alerts", "Distinct alerts stored.", float64(status.Alerts), nil)
	gauge("primary", "Whether strong operations can finish here.", truth(status.Primary), nil)
	gauge("view", "The number of the installed view.", float64(status.View), nil)
	gauge("held_back_events", "Events that wait for their causes.", float64(status.HeldBack), nil)
	gauge("warnings", "Warnings in the site's status.", float64(len(status.Warnings)), nil)
	gauge("disk_used_bytes", "The size of the store.", float64(status.Disk.Used), nil)
	gauge("disk_free_bytes", "Room left on the store's disk.", float64(status.Disk.Free), nil)
	for _, peer := range status.Sites {
		if peer.ID == status.ID {
			continue
		}
		gauge("peer_lag_events", "Events held here that the peer is not known to hold.", float64(peer.Lag), prometheus.Labels{"peer": peer.ID})
		gauge("peer_linked", "Whether there is a direct link to the peer.", truth(peer.Linked), prometheus.Labels{"peer": peer.ID})
		if peer.Silent != nil {
			gauge("peer_silent_seconds", "Time since the last news of the peer.", *peer.Silent, prometheus.Labels{"peer": peer.ID})
		}
		if clock := peer.Clock; clock != nil {
			gauge("peer_clock_offset_seconds", "How far the peer's clock is ahead of this site's.", clock.Offset, prometheus.Labels{"peer": peer.ID})
			gauge("peer_clock_uncertainty_seconds", "How far the true offset may be from that.", clock.Uncertainty, prometheus.Labels{"peer": peer.ID})
		}
		for _, state := range []string{"active", "uncertain", "idle"} {
			gauge("peer_state", "Which set the peer is in.", truth(peer.State == state), prometheus.Labels{"peer": peer.ID, "state": state})
		}
	}
	if db := status.Database; db != nil {
		gauge("database_lag_transactions", "Transactions held here that this site's copy has not settled.", float64(db.Lag), nil)
		for _, c := range append(db.Others, model.DatabaseCopy{Site: status.ID, State: db.State}) {
			for _, state := range []string{model.CopyWaiting, model.CopyCopying, model.CopyReady, model.CopyStopped} {
				gauge("database_state", "The state of a site's copy of the database.", truth(c.State == state), prometheus.Labels{"copy": c.Site, "state": state})
			}
		}
		if p := db.Copying; p != nil {
			gauge("database_copied_ratio", "How much of a fill is done.", float64(p.Bytes)/float64(max(p.Total, 1)), nil)
		}
	}
	labelsOf := func(h source.Health) prometheus.Labels { return prometheus.Labels{"name": h.Name, "kind": h.Kind} }
	for _, h := range status.Sources {
		gauge("source_up", "Whether a sensor rule, feed or stream works.", truth(h.OK), labelsOf(h))
		emit(prometheus.CounterValue, "source_alerts_total", "Alerts that a source has submitted.", float64(h.Alerts), labelsOf(h))
	}
	for _, h := range status.Receivers {
		gauge("receiver_up", "Whether notifications reach a receiver.", truth(h.OK), labelsOf(h))
		emit(prometheus.CounterValue, "notifications_total", "Notifications delivered from this site.", float64(h.Alerts), labelsOf(h))
	}
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
