package figures

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"

	"alertnet/internal/alert"
	"alertnet/internal/model"
)

// maxNoisiest is how many gauges are named.
const maxNoisiest = 10

// A reader is one site's view of one gauge.
type reader struct{ rule, sensor, sender string }

// gauges grows with the gauges that the sites read, and not with the period.
type gauges map[reader]model.GaugeNoise

// add counts an alert if a sensor rule sent it. Its identifier is then RULE/SENSOR/SERIAL, or RULE/SERIAL.
func (g gauges) add(e model.Entry) {
	parts := strings.Split(e.Identifier, "/")
	if !strings.HasPrefix(e.Sender, alert.SensorSender) || len(parts) < 2 || len(parts) > 3 {
		return
	}
	r := reader{rule: unescaped(parts[0]), sender: e.Sender}
	if len(parts) == 3 {
		r.sensor = unescaped(parts[1])
	}
	noise := g[r]
	noise.Alerts++
	if e.MsgType == "Alert" && strings.HasPrefix(e.Text, alert.SensorFault) {
		noise.Faults++
	} else if e.MsgType == "Alert" {
		noise.Raised++
	}
	g[r] = noise
}

func unescaped(name string) string {
	if plain, err := url.QueryUnescape(name); err == nil {
		return plain
	}
	return name
}

// noisiest takes each count from the site that had the highest, so a gauge is no noisier for being read twice.
func (g gauges) noisiest() (list []model.GaugeNoise, heard int) {
	merged := map[reader]model.GaugeNoise{}
	for r, noise := range g {
		r.sender = ""
		other := merged[r]
		merged[r] = model.GaugeNoise{
			Rule: r.rule, Sensor: r.sensor,
			Raised: max(noise.Raised, other.Raised), Faults: max(noise.Faults, other.Faults), Alerts: max(noise.Alerts, other.Alerts),
		}
	}
	list = slices.SortedFunc(maps.Values(merged), func(a, b model.GaugeNoise) int {
		return cmp.Or(b.Raised+b.Faults-a.Raised-a.Faults, b.Alerts-a.Alerts, cmp.Compare(a.Rule, b.Rule), cmp.Compare(a.Sensor, b.Sensor))
	})
	return append([]model.GaugeNoise{}, list[:min(len(list), maxNoisiest)]...), len(list)
}
