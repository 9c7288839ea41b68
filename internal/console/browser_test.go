package console_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/launcher"
	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
)

// patience is how long a test waits for anything, on however busy a machine.
const patience = 60 * time.Second

// chromium is shared by all tests, since it is slow to start.
var chromium struct {
	once     sync.Once
	launcher *launcher.Launcher
	browser  *rod.Browser
	err      error
}

func TestMain(m *testing.M) {
	// These tests often wait for a page's next poll, so more of them than there are cores can run at once.
	_ = flag.Set("test.parallel", "4")
	code := m.Run()
	if chromium.browser != nil {
		_ = chromium.browser.Close()
		chromium.launcher.Cleanup()
	}
	os.Exit(code)
}

func browser(t testing.TB) *rod.Browser {
	if testing.Short() {
		t.Skip("skipped: -short leaves out the browser")
	}
	// The headless shell has the same engine but builds no windows, which cost more than most tests.
	program := testenv.Program(t, "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
	chromium.once.Do(func() {
		// Naming the program keeps the launcher from downloading one, and no name resolves, so all stays on loopback.
		chromium.launcher = launcher.New().Bin(program).Leakless(false).NoSandbox(true).
			Set("disable-gpu").Set("mute-audio").Set("no-proxy-server").
			// Each window would otherwise render its own toolbar and address popup, at more cost than the page.
			Append("disable-features", "InitialWebUI", "WebUIReloadButton", "WebUIOmniboxPopup", "WebUIOmniboxAimPopup", "PreloadTopChromeWebUI").
			Set("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
		var address string
		if address, chromium.err = chromium.launcher.Launch(); chromium.err != nil {
			return
		}
		connected := rod.New().ControlURL(address).NoDefaultDevice()
		if chromium.err = connected.Connect(); chromium.err == nil {
			chromium.browser = connected
		}
	})
	require.NoError(t, chromium.err)
	return chromium.browser
}

// A desk is one operator's browser window, with storage of its own.
type desk struct {
	t    testing.TB
	page *rod.Page
}

type option int

// withAtlas has maps draw their coasts, rivers and towns. Every window must read those anew, so most tests do without.
const withAtlas option = 1

const refuseAtlas = `{
	const original = fetch;
	fetch = (address, init) => /^(vendor|detail)\/.*\.json$/.test(address) ? Promise.reject(new TypeError("no atlas")) : original(address, init);
}`

// openDesk fails the test, at its end, if the page threw an error or broke its content security policy.
func openDesk(t testing.TB, address string, options ...option) *desk {
	profile, err := browser(t).Incognito()
	require.NoError(t, err)
	page, err := profile.Page(proto.TargetCreateTarget{})
	require.NoError(t, err)

	// Windows of tests that run side by side must not take the keyboard from each other.
	require.NoError(t, proto.EmulationSetFocusEmulationEnabled{Enabled: true}.Call(page))

	var faults []string
	listening, stop := page.WithCancel()
	listen := listening.EachEvent(
		func(e *proto.RuntimeExceptionThrown) {
			details, _ := json.Marshal(e.ExceptionDetails)
			faults = append(faults, string(details))
		},
		func(e *proto.LogEntryAdded) {
			// A refusal or a cut link is a failed request too, and is no fault of the page.
			if e.Entry.Level == proto.LogLogEntryLevelError && e.Entry.Source != proto.LogLogEntrySourceNetwork {
				faults = append(faults, e.Entry.Text)
			}
		},
	)
	var listener sync.WaitGroup
	listener.Go(listen)
	t.Cleanup(func() {
		stop()
		listener.Wait()
		assert.Empty(t, faults, "script errors and policy violations")
		assert.NoError(t, profile.Close())
	})

	if !slices.Contains(options, withAtlas) {
		_, err = page.EvalOnNewDocument(refuseAtlas)
		require.NoError(t, err)
	}
	d := &desk{t, page}
	d.resize(1280, 800)
	d.visit(address)
	return d
}

// sitDown opens a console and gives the operator's name.
func sitDown(t testing.TB, address, name string, options ...option) *desk {
	d := openDesk(t, address, options...)
	d.fill("name", name)
	d.click("Start")
	d.sees("main", "Needs an owner")
	return d
}

func (d *desk) visit(address string) {
	require.NoError(d.t, d.page.Navigate(address))
}

func (d *desk) reload() {
	d.eval(`() => { document.body.replaceChildren(); location.reload() }`)
}

func (d *desk) resize(width, height int) {
	require.NoError(d.t, d.page.SetViewport(&proto.EmulationSetDeviceMetricsOverride{Width: width, Height: height, DeviceScaleFactor: 1}))
}

func (d *desk) eval(function string, args ...any) string {
	d.t.Helper()
	result, err := d.page.Timeout(patience).Eval(function, args...)
	require.NoError(d.t, err)
	return result.Value.Str()
}

// until runs the function in the page, as if on the user's behalf, until it returns true.
func (d *desk) until(what, function string, args ...any) {
	d.t.Helper()
	var err error
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(60 * time.Millisecond) {
		var result *proto.RuntimeRemoteObject
		if result, err = d.page.Timeout(patience).Evaluate(rod.Eval(function, args...).ByUser()); err == nil && result.Value.Bool() {
			return
		}
	}
	require.FailNow(d.t, "gave up waiting for "+what, "last error: %v\nthe page says:\n%s", err, d.eval(`() => document.body.innerText`))
}

const showsText = `(selector, text) => [...document.querySelectorAll(selector)]
	.some((e) => e.checkVisibility() && e.textContent.includes(text))`

func (d *desk) sees(selector, text string) {
	d.t.Helper()
	d.until(fmt.Sprintf("%q in %s", text, selector), showsText, selector, text)
}

func (d *desk) seesNo(selector, text string) {
	d.t.Helper()
	d.until(fmt.Sprintf("no %q in %s", text, selector), `(selector, text) => !(`+showsText+`)(selector, text)`, selector, text)
}

// seesRows waits for the list to hold exactly these incidents, in this order.
func (d *desk) seesRows(titles ...string) {
	d.t.Helper()
	d.until(fmt.Sprintf("the rows %q", titles),
		`(titles) => [...document.querySelectorAll(".row a")].map((a) => a.textContent).join() === titles.join()`, titles)
}

// click presses the first control, of the open dialog if there is one, whose label starts with the text.
func (d *desk) click(label string) {
	d.t.Helper()
	d.until("a control labelled "+label, `(label) => {
		const control = [...(document.querySelector("dialog[open]") ?? document).querySelectorAll("button, a, label, summary")]
			.find((e) => e.checkVisibility() && !e.disabled && (e.ariaLabel ?? e.textContent).startsWith(label));
		control?.click();
		if (!control) document.querySelector("nav details:not([open])")?.querySelectorAll("a").forEach((a) => {
			if (a.textContent.startsWith(label)) a.closest("details").open = true;
		});
		return Boolean(control);
	}`, label)
}

func (d *desk) fill(name, value string) {
	d.t.Helper()
	d.until("the field "+name, `(name, value) => {
		const control = (document.querySelector("dialog[open]") ?? document.body).querySelector("[name=" + name + "]");
		if (!control?.checkVisibility()) return false;
		control.value = value;
		control.dispatchEvent(new Event("input", { bubbles: true }));
		return control.value === value;
	}`, name, value)
}

// confirm submits the open dialog and waits for it to close.
func (d *desk) confirm(label string) {
	d.t.Helper()
	d.click(label)
	d.seesNo("dialog", "")
}

// open goes to an incident by way of the list.
func (d *desk) open(title string) {
	d.t.Helper()
	d.click("Incidents")
	d.sees(".row", title)
	d.click(title)
	d.sees("h1", title)
}
