package console_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestFiguresAreDrawnAndTheFilteredListIsDownloaded(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	weir := north.flood("=Weir", "Extreme", "52,-2")
	north.flood("Town", "Minor", "54,-2")
	north.call("POST", "/v1/select", model.Claim{Objects: []string{"incident/" + weir}, By: "ben", Timeout: "1m"}, nil)

	ana, folder := sitDown(t, north.URL(), "ana"), t.TempDir()
	profile := ana.page.Browser()
	require.NoError(t, proto.BrowserSetDownloadBehavior{Behavior: "allow", BrowserContextID: profile.BrowserContextID, DownloadPath: folder}.Call(profile))
	ana.fill("severity", "Severe")
	ana.click("Export")
	ana.fill("separator", "semicolon")
	ana.confirm("Download")
	var text []byte
	require.Eventually(t, func() bool {
		if files, _ := filepath.Glob(filepath.Join(folder, "incidents-*.csv")); len(files) == 1 {
			text, _ = os.ReadFile(files[0])
		}
		return len(text) > 0
	}, patience, 20*time.Millisecond)
	require.Contains(t, string(text), `;"'=Weir";`)
	require.NotContains(t, string(text), "Town")

	ana.resize(360, 640)
	ana.click("Figures")
	const taken = `[aria-label="Time to be taken"] `
	ana.sees(taken+".minor td strong", "1")
	ana.sees(taken+".extreme circle", "")
	ana.seesNo(taken+".minor circle", "")
	ana.until("the page to fit a phone", `() => document.documentElement.scrollWidth <= innerWidth`)
	ana.fill("period", "between")
	ana.fill("until", "2020-01-02T00:00")
	ana.click("Show")
	ana.sees(".problem", "not after its start")
	ana.fill("since", "2020-01-01T00:00")
	ana.click("Show")
	ana.sees(taken, "No incidents began")
}
