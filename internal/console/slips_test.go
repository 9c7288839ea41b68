package console_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/proto"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

// pointAt moves the mouse to the middle of an element.
func (d *desk) pointAt(selector string) {
	d.t.Helper()
	d.sees(selector, "")
	shape, err := d.page.MustElement(selector).Shape()
	require.NoError(d.t, err)
	require.NoError(d.t, d.page.Mouse.MoveTo(*shape.OnePointInside()))
}

// press clicks where the mouse is. A count of 2 is the second half of a double click.
func (d *desk) press(count int) {
	require.NoError(d.t, d.page.Mouse.Click(proto.InputMouseButtonLeft, count))
}

func (d *desk) focusIsOn(selector string) {
	d.t.Helper()
	d.until("the focus on "+selector, `(selector) => document.activeElement.matches(selector)`, selector)
}

func TestADoubleClickSelectsOnceAndTheFocusStays(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	weir := north.flood("Weir", "Severe", "52,-2")
	north.flood("Quay", "Minor", "53,-2")
	d := sitDown(t, north.URL(), "day-desk")
	d.seesRows("Weir", "Quay")
	const claims = `() => sessionStorage["alertnode.claims"]`

	d.pointAt(".row button")
	d.press(1)
	d.seesRows("Quay", "Weir")
	d.press(2)
	assert.Equal(t, "[]", d.eval(claims))
	d.focusIsOn(".row[data-key='" + weir + "'] a")

	d.open("Quay")
	d.sees(ownerBar, "Nobody has this incident")
	d.pointAt(ownerBar + " button")
	d.press(1)
	d.sees(ownerBar, "Release")
	d.press(2)
	assert.Equal(t, "[]", d.eval(claims))
	d.focusIsOn(ownerBar + " p")

	d.fill("note", "Sandbags are out")
	d.eval(`() => document.querySelector(".note-form button").focus()`)
	require.NoError(t, d.page.Keyboard.Type(input.Enter))
	d.sees(".note", "Sandbags are out")
	d.focusIsOn(".note-form button")
	d.sees(ownerBar, "You have this incident")
}

func TestANoteWhoseAnswerWasLostIsStoredOnce(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	weir := north.flood("Weir", "Severe", "52,-2")
	address, err := url.Parse(north.URL())
	require.NoError(t, err)
	var notes atomic.Int32
	proxy := httputil.NewSingleHostReverseProxy(address)
	proxy.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) }
	proxy.ModifyResponse = func(r *http.Response) error {
		if r.Request.URL.Path == "/v1/notes" && notes.Add(1) == 1 {
			return errors.New("lost")
		}
		return nil
	}
	front := httptest.NewServer(proxy)
	t.Cleanup(front.Close)

	d := sitDown(t, front.URL, "day-desk")
	d.open("Weir")
	stored := func() (count int) {
		d.until("an empty form", `() => document.querySelector("[name=note]")?.value === ""`)
		var detail model.IncidentDetail
		north.call("GET", "/v1/incidents/"+weir, nil, &detail)
		for _, entry := range detail.Timeline {
			if entry.Kind == model.KindNote {
				count++
			}
		}
		return count
	}
	d.fill("note", "Still rising")
	d.click("Add note")
	d.sees(".note-form .problem", "502")
	d.reload()
	d.click("Add note")
	assert.Equal(t, 1, stored())

	d.fill("note", "Still rising")
	d.click("Add note")
	assert.Equal(t, 2, stored(), "the same words, said again, are another note")
}

func TestBackClosesADialog(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	north.flood("Weir", "Severe", "52,-2")
	d := sitDown(t, north.URL(), "day-desk")
	d.open("Weir")
	d.click("Close")
	d.sees("dialog", "Close the incident")
	d.eval(`() => history.back()`)
	d.seesRows("Weir")
	d.seesNo("dialog", "")
}

func TestTheListsMapFollowsASearchAndOwnsUpToGaps(t *testing.T) {
	t.Parallel()
	north := startNetwork(t, "north")[0]
	north.flood("Weir", "Severe", "52,-2")
	north.flood("Quay", "Minor", "40,20")
	north.send(model.Draft{Event: "Wildfire", Headline: "Heath", Severity: "Minor"})
	d := sitDown(t, north.URL(), "day-desk")
	d.sees(".map-caution", "Not drawn: 1 listed incident.")
	d.pointAt(".map")
	d.press(1)
	d.fill("text", "quay")
	d.until("one pin, in the middle", `() => {
		const [map, ...pins] = [...document.querySelectorAll(".map, .pin")].map((e) => e.getBoundingClientRect());
		return pins.length === 1 && Math.abs(pins[0].x + pins[0].width / 2 - map.x - map.width / 2) < 5;
	}`)
	d.seesNo(".map-caution", "")
}
