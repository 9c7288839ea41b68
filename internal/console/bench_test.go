package console_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
)

// BenchmarkTenThousandIncidents keeps a console open while 10,000 incidents
// arrive, and then times what an operator waits for. An op loads the page anew.
func BenchmarkTenThousandIncidents(b *testing.B) {
	const incidents, batch = 10_000, 50
	north := startSite(b, alertnode.Config{ID: "north"})
	d := sitDown(b, north.URL(), "day-desk", withAtlas)
	d.sees(".map .land", "")
	d.eval(`() => {
		window.longest = 0;
		new PerformanceObserver((tasks) => {
			for (const task of tasks.getEntries()) window.longest = Math.max(window.longest, task.duration);
		}).observe({ type: "longtask" });
	}`)

	model := sample(b, "flood.xml")
	model = model[strings.Index(model, "<alert"):]
	polygon := model[strings.Index(model, "<polygon>"):strings.Index(model, "</area>")]
	for first := 0; first < incidents; first += batch {
		documents := "<alerts>"
		for i := first; i < first+batch; i++ {
			circle := fmt.Sprintf("<circle>%.1f,%.1f 3</circle>", 40+0.2*float64(i/100), 0.3*float64(i%100))
			documents += strings.NewReplacer("valley-flood-1", fmt.Sprint("flood-", i), "Example Valley", fmt.Sprintf("valley%dx", i), polygon, circle).Replace(model)
		}
		north.inject(documents + "</alerts>")
	}
	d.sees(".row", fmt.Sprintf("valley%dx", incidents-1))
	longest, err := strconv.ParseFloat(d.eval(`() => String(window.longest)`), 64)
	require.NoError(b, err)

	for b.Loop() {
		d.reload()
		d.sees(".row", "")
	}
	b.ReportMetric(longest, "ms-longest-task")
	timed := func(unit string, action func()) {
		began := time.Now()
		action()
		b.ReportMetric(float64(time.Since(began).Milliseconds()), unit)
	}
	d.sees(".pin", "")
	timed("ms-search", func() {
		d.fill("text", "valley17x")
		d.seesRows("Flooding is expected in valley17x tonight")
	})
	timed("ms-open", func() {
		d.click("Flooding")
		d.sees(".instruction", "")
	})
	timed("ms-select", func() {
		d.click("Select")
		d.sees(ownerBar, "You have this incident")
	})
}
