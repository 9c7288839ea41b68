package console_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/model"
)

func TestSomeoneChangesTheirPasswordAndTakesAnIncidentFromAPhone(t *testing.T) {
	t.Parallel()
	links := make(chan string, 8)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var body struct{ Data map[string]any }
		_ = json.NewDecoder(r.Body).Decode(&body)
		links <- fmt.Sprint(body.Data["take_url"])
	}))
	t.Cleanup(hook.Close)
	file := filepath.Join(t.TempDir(), "site.yaml")
	require.NoError(t, os.WriteFile(file, []byte("{}"), 0o600))
	s := startSite(t, alertnode.Config{ID: "north", ConfigFile: file})
	s.flood("Weir", "Severe", "52,-2")
	var invited model.Credential
	s.call("POST", "/v1/staff", model.Appointment{Name: "ana", Role: "operator", Invite: true}, &invited)

	const first, second = "the first password ", "the second password "
	ana := openDesk(t, s.URL()+"/#/invitation/"+invited.Invitation)
	ana.fill("password", first)
	ana.fill("again", first)
	ana.confirm("Sign in")
	ana.click("Staff")
	ana.click("Change password")
	ana.fill("present", second)
	ana.fill("password", second)
	ana.fill("again", second)
	ana.click("Change")
	ana.sees("dialog .problem", "present password is wrong")
	ana.fill("present", first)
	ana.confirm("Change")

	require.NoError(t, os.WriteFile(file, fmt.Appendf(nil, "notify: [{name: phone, person: ana, webhook: %q}]", hook.URL), 0o600))
	require.NoError(t, s.Reload())
	var link string
	select {
	case link = <-links:
	case <-time.After(time.Minute):
		t.Fatal("no notification came")
	}
	phone := openDesk(t, link)
	phone.resize(360, 640)
	phone.sees("main", "Nobody")
	phone.until("the page to fit", `() => document.documentElement.scrollWidth <= innerWidth && document.querySelector("button").getBoundingClientRect().bottom < innerHeight`)
	phone.click("Take it as ana")
	phone.sees("h1", "You have this incident")
	ana.visit(s.URL())
	ana.sees(".row .owner", "You")
}
