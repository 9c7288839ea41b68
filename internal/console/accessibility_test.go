package console_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/testing/testenv"
)

var picturesFolder = flag.String("pictures", "", "save a picture of every page that is checked in this `folder`")

// An auditor checks what a desk shows with axe-core.
type auditor struct {
	*desk
	axe string
}

func readAxe(t *testing.T) string {
	browser(t)
	source, err := os.ReadFile(filepath.Join("node_modules", "axe-core", "axe.min.js"))
	if err != nil {
		testenv.Missing(t, "axe-core: run npm ci in internal/console")
	}
	return string(source)
}

// findFaults also names a page that is wider than the window. A theme changes only colours, so in the second one only they are judged.
const findFaults = `async (coloursOnly) => {
	const options = { resultTypes: ["violations"], preload: false, rules: { "target-size": { enabled: true } } };
	const colours = { ...options, rules: {}, runOnly: ["color-contrast", "link-in-text-block"] };
	const { violations } = await axe.run(coloursOnly ? colours : options);
	const faults = violations.flatMap(({ id, nodes }) => nodes.map((node) => id + " at " + node.target + ": " + node.failureSummary));
	const { scrollWidth, clientWidth } = document.documentElement;
	const site = document.querySelector(".brand strong");
	if (site?.scrollWidth > site?.clientWidth) faults.push("the site's name is cut short");
	if (scrollWidth > clientWidth) faults.push("the page is " + scrollWidth + " pixels wide");
	return faults.join("\n");
}`

func (a auditor) faults(coloursOnly bool) string {
	a.t.Helper()
	if a.eval(`() => typeof axe`) == "undefined" {
		// The debugger is not bound by the page's content security policy, which stays in force.
		loaded, err := proto.RuntimeEvaluate{Expression: a.axe}.Call(a.page)
		require.NoError(a.t, err)
		require.Nil(a.t, loaded.ExceptionDetails)
	}
	return a.eval(findFaults, coloursOnly)
}

// check judges the page at both sizes and in both themes.
func (a auditor) check(name string) {
	a.t.Helper()
	for _, size := range []struct {
		name          string
		width, height int
	}{{"phone", 360, 740}, {"desktop", 1280, 800}} {
		a.resize(size.width, size.height)
		for i, theme := range []string{"light", "dark"} {
			a.setTheme(theme)
			a.settle()
			view := fmt.Sprintf("%s-%s-%s", name, size.name, theme)
			if faults := a.faults(i > 0); faults != "" {
				a.t.Errorf("%s:\n%s", view, faults)
			}
			if *picturesFolder != "" {
				picture, err := a.page.Screenshot(a.eval(`() => String(!document.querySelector("dialog[open]"))`) == "true", nil)
				require.NoError(a.t, err)
				require.NoError(a.t, os.WriteFile(filepath.Join(*picturesFolder, view+".png"), picture, 0o644))
			}
		}
	}
}

func TestTheDemosPagesAreAccessible(t *testing.T) {
	t.Parallel()
	axe := readAxe(t)
	a := auditor{openDesk(t, startDemo(t), withAtlas), axe}
	a.sees("dialog", "Who is on duty")
	a.check("name")
	a.fill("name", "control-room")
	a.confirm("Start")
	a.sees(".row", demoFlood)
	a.sees(".gauge-pin", "")
	a.check("incidents")
	a.open(demoFlood)
	a.sees(".note", "Boats")
	a.check("incident")
	for _, page := range []struct{ name, address, selector, text string }{
		{"gauges", "#/gauges", ".gauges", "high-moor"},
		{"gauge", "#/gauges?rule=river&sensor=upper-weir", ".chart .limit", "Severe"},
		{"network", "#/network", "main", "selected"},
		{"sources", "#/sources", "main", "east-desk-phone"},
		{"silences", "#/silences", "main", "New disks"},
		{"rota", "#/rota", "main", "west-desk"},
		{"figures", "#/figures", "main", "upper-weir"},
		{"drafts", "#/drafts", "main", "Flooding is possible"},
		{"draft", "#/drafts/lower-vale", ".proof", "Inondation possible"},
	} {
		a.goTo(page.address, page.selector, page.text)
		a.check(page.name)
	}
	a.writeWarning()
	a.check("compose")
	a.click("Review and send")
	a.sees("dialog .map .area", "")
	a.check("confirm")
}

func TestThePagesForStaffAreAccessible(t *testing.T) {
	t.Parallel()
	axe := readAxe(t)
	north := startPagedSite(t)
	a := auditor{openDesk(t, north.URL()), axe}
	a.sees("dialog", "Password")
	a.check("sign-in")
	a.click("I have an invitation")
	a.check("invitation")
	a.click("I have a token")
	a.fill("token", north.token)
	a.confirm("Sign in")
	a.click("Staff")
	a.sees("table", "chief")
	a.check("staff")
	// The demo's report is long, and would take axe-core many seconds.
	a.visit(north.URL() + "/v1/report?since=12h&format=html")
	a.sees("footer", "End of the report")
	a.check("shift")
	a.visit(north.takeLink)
	a.sees("button", "Take it")
	a.check("take")

	a.eval(`() => {
		Object.assign(document.querySelector("h1").style, { color: "#444", background: "#333", width: "2000px" });
		document.querySelector("button").textContent = "";
	}`)
	spoilt := a.faults(false)
	for _, fault := range []string{"color-contrast", "button-name", "pixels wide"} {
		assert.Contains(t, spoilt, fault, "the check must be able to fail")
	}
}

func TestACutOffSitesPageIsAccessible(t *testing.T) {
	t.Parallel()
	axe := readAxe(t)
	north := startSite(t, alertnode.Config{ID: "north", Peers: map[string]string{"south": "", "east": ""}})
	for i, severity := range []string{"Extreme", "Severe", "Moderate", "Minor", "Unknown"} {
		north.flood(severity+" flood", severity, fmt.Sprintf("52.%d,-2", 2*i))
	}
	a := auditor{sitDown(t, north.URL(), "ana"), axe}
	a.sees(".banner", "cut off")
	a.sees(".row", "Undelivered")
	a.check("cut-off")
}

func TestTheDialogsAndAnIncidentsReportAreAccessible(t *testing.T) {
	t.Parallel()
	axe := readAxe(t)
	north := startSite(t, alertnode.Config{ID: "north"})
	weir := north.flood("Weir", "Severe", "52,-2")
	north.flood("Quay", "Minor", "53,-2")
	a := auditor{sitDown(t, north.URL(), "ana"), axe}
	dialog := func(button string) {
		a.click(button)
		a.sees("dialog[open]", "")
		a.check(strings.ToLower(strings.ReplaceAll(button, " ", "-")))
		a.eval(`() => document.querySelector("dialog[open]").close()`)
		a.seesNo("dialog[open]", "")
	}
	dialog("Export")
	a.open("Weir")
	a.click("Select")
	a.sees(ownerBar, "You have this incident")
	for _, button := range []string{"Hand over", "Merge", "Close"} {
		dialog(button)
	}
	a.goTo("#/silences", "main", "Add a silence")
	dialog("Add a silence")
	a.goTo("#/rota", "main", "Add an override")
	dialog("Add an override")

	a.visit(north.URL() + "/v1/report?format=html&incident=" + weir)
	a.sees("footer", "End of the report")
	a.check("report")
}
