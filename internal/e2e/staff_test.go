package e2e

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

// staff runs a staff command with the site's token.
func (s *site) staff(status int, args ...string) (stdout, stderr string) {
	s.t.Helper()
	if s.token != "" {
		file := filepath.Join(s.t.TempDir(), "token")
		require.NoError(s.t, os.WriteFile(file, []byte(s.token), 0o600))
		args = append(args, "--token-file", file)
	}
	return s.command(status, append([]string{"staff"}, args...)...)
}

func (s *site) hire(name, role string, flags ...string) model.Credential {
	s.t.Helper()
	stdout, _ := s.staff(0, append([]string{"add", name, "--role", role, "--json"}, flags...)...)
	return decode[model.Credential](s.t, stdout)
}

func (n network) use(token string) network {
	for _, s := range n {
		s.token = token
	}
	return n
}

// staffed adds the first admin, whose token all later calls use.
func (n network) staffed() network { return n.use(n[0].hire("chief", "admin").Token) }

func (s *site) admits(token string) bool {
	defer func(own string) { s.token = own }(s.token)
	s.token = token
	status, _ := s.try(http.MethodGet, "/v1/session", nil, nil)
	return status == http.StatusOK
}

func TestStaffAreKnownEverywhereAndRemovedAcrossACut(t *testing.T) {
	slow(t)
	n := meshOf(t, "north", "south").start().staffed()
	north, south := n[0], n[1]
	assert.False(t, south.admits(""), "credentials are on at the other site")
	ana, ben := south.hire("ana", "operator"), north.hire("ben", "issuer")
	assert.Equal(t, []string{"ana", "operator"}, []string{ana.Name, ana.Role})
	assert.True(t, north.admits(ana.Token))
	_, stderr := north.staff(1, "add", "ANA")
	assert.Contains(t, stderr, "already on the staff")
	brief := north.hire("brief", "viewer", "--expires", "1s")
	await(t, "a token to expire", func() bool { return !south.admits(brief.Token) })

	cut(north, south)
	south.awaitCutOff()
	kill(south)
	assert.True(t, south.start().admits(ben.Token), "after a start while cut off")
	_, stderr = south.staff(0, "remove", "ana")
	assert.Contains(t, stderr, "holds at this site")
	assert.False(t, south.admits(ana.Token))
	assert.True(t, north.admits(ana.Token))
	_, stderr = south.staff(4, "add", "late")
	assert.Contains(t, stderr, "no majority")

	n.heal()
	await(t, "the removal to spread", func() bool { return !north.admits(ana.Token) })
	n.awaitView()
	again := north.hire("ana", "viewer")
	assert.True(t, south.admits(again.Token))
	assert.False(t, south.admits(ana.Token))
	north.staff(0, "remove", "ben")
	assert.False(t, south.admits(ben.Token))
	list, _ := south.staff(0, "list")
	assert.NotContains(t, list, "ben")

	var shown []byte
	for _, path := range []string{"/v1/journal", "/v1/snapshot", "/v1/report?since=1h", "/v1/staff"} {
		var body []byte
		north.call(http.StatusOK, http.MethodGet, path, nil, &body)
		shown = append(shown, body...)
	}
	assert.Contains(t, string(shown), "chief removed ana from the staff")
	streamed, err := json.Marshal(north.events(model.KindStaff))
	require.NoError(t, err)
	assert.Contains(t, string(streamed), "chief added ben to the staff, as issuer")
	shown = append(shown, streamed...)
	hash := sha256.Sum256([]byte(again.Token))
	for _, secret := range []string{again.Token, string(hash[:]), hex.EncodeToString(hash[:]), base64.RawStdEncoding.EncodeToString(hash[:])} {
		assert.NotContains(t, string(shown)+north.log(), secret)
	}
}

func TestStaffOutlastPruningRefillAndRestore(t *testing.T) {
	slow(t)
	for name, size := range map[string]int{"alone": 1, "with a peer": 2} {
		t.Run(name, func(t *testing.T) {
			n := mesh(t, size).configure(briefRetention).start().staffed()
			s := n[0]
			ana, ben, cy := s.hire("ana", "operator"), s.hire("ben", "operator"), s.hire("cy", "operator")
			s.staff(0, "remove", "ben")
			n.prune()
			// Only the store that is set aside knows of this removal.
			cut(s, n[1:]...)
			s.staff(0, "remove", "cy")
			check := func(when string) {
				await(t, "the staff "+when, func() bool { return s.admits(ana.Token) && !s.admits(cy.Token) })
				assert.False(t, s.admits(ben.Token) || s.admits(""), when)
			}
			s.stop()
			s.refill()
			assert.False(t, s.start().admits(""), "while it refills")
			n.heal()
			check("after a refill")

			var backup []byte
			await(t, "a backup", func() bool {
				status, err := s.try(http.MethodGet, "/v1/backup", nil, &backup)
				return status == http.StatusOK && err == nil
			})
			file := filepath.Join(t.TempDir(), "backup")
			require.NoError(t, os.WriteFile(file, backup, 0o600))
			kill(n...)
			s.dir = filepath.Join(t.TempDir(), "restored")
			run(t, 0, "restore", "--data", s.dir, file)
			s.start()
			check("after a restore")
		})
	}
}

func TestALostAdminTokenIsRecoveredAtASitesMachine(t *testing.T) {
	slow(t)
	n := mesh(t, 2, steady...).start().staffed()
	lost := n[0].token
	stdout, _ := run(t, 0, "token", "add", "rescue", "--role", "admin", "--data", n[1].dir)
	n[1].token = strings.TrimSpace(stdout)
	await(t, "the site's own token", func() bool { return n[1].admits(n[1].token) })
	stdout, _ = n[1].staff(0, "reset", "chief")
	assert.True(t, n[0].admits(strings.TrimSpace(stdout)))
	assert.False(t, n[0].admits(lost) || n[0].admits(n[1].token))
}

func TestStaffWaitForEverySiteToBeUpgraded(t *testing.T) {
	slow(t)
	n := meshOf(t, "north", "south").onRelease().start()
	n[0].upgrade()
	n.awaitView()
	_, stderr := n[0].staff(1, "add", "chief", "--role", "admin")
	assert.Contains(t, stderr, "site south")
	n[1].upgrade()
	n.awaitView()
	n.staffed()
	assert.False(t, n[1].admits(""))
}

func TestAnInvitationGivesOnePasswordForEverySite(t *testing.T) {
	slow(t)
	n := mesh(t, 2, steady...).start().staffed()
	login := func(s *site, status int, field, value, password string) {
		t.Helper()
		s.post(status, "/v1/login", map[string]string{field: value, "password": password}, nil)
	}
	const password = "correct horse battery"
	invitation := n[0].hire("ana", "operator", "--invite").Invitation
	assert.False(t, n[0].admits(invitation), "an invitation is no token")
	login(n[1], http.StatusBadRequest, "invitation", invitation, "short")
	login(n[1], http.StatusOK, "invitation", invitation, password)
	login(n[0], http.StatusUnauthorized, "invitation", invitation, "a second password")
	login(n[0], http.StatusOK, "name", "Ana", password)
	for range 5 {
		login(n[0], http.StatusUnauthorized, "name", "ana", "not the password")
	}
	login(n[0], http.StatusTooManyRequests, "name", "ana", password)
	login(n[1], http.StatusOK, "name", "ana", password)
	n[0].staff(0, "reset", "ana", "--invite")
	login(n[1], http.StatusUnauthorized, "name", "ana", password)
}

func TestAMemberOfStaffOwnsAsAPerson(t *testing.T) {
	slow(t)
	n := meshOf(t, "north", "south").start()
	north, south := n[0], n[1]
	handOver := func(s *site, by, object, to string) string {
		t.Helper()
		return s.decide(model.Granted, "transfer", model.Claim{By: by, Objects: []string{object}, To: to}).Warning
	}
	north.take("day-desk", "pump/7")
	south.decide(model.Refused, "deselect", claim("day-desk", "pump/7"))
	north.take("night-desk", "pump/8")
	assert.Empty(t, handOver(north, "day-desk", "pump/7", "night-desk"))
	assert.Contains(t, handOver(north, "night-desk", "pump/7", "day-dsek"), "day-dsek")

	n.staffed()
	ana, ben := north.hire("ana", "operator").Token, north.hire("ben", "operator").Token
	incident := "incident/" + north.sendToAll(named("flood"))
	n.use(ana)
	north.take("", incident)
	south.selections()
	south.set("", incident, "high")
	south.decide(model.Released, "deselect", claim("", incident))
	north.take("", incident)
	south.take("", incident)
	north.selections()
	assert.Empty(t, handOver(north, "", incident, "BEN"))
	n.requireOwner(incident, "ben", north)
	south.decide(model.Refused, "select", claim("", incident))
	n.use(ben)
	south.decide(model.Released, "deselect", claim("", incident))
}

func TestNobodyIsAddedWhoCouldNotBeRemoved(t *testing.T) {
	s := mesh(t, 1).start().staffed()[0]
	for _, name := range []string{".", "..", "/", "a/b", "../x", "50% ?#"} {
		if status, _ := s.try(http.MethodPost, "/v1/staff", model.Appointment{Name: name, Role: "admin"}, nil); status != http.StatusBadRequest {
			require.Equal(t, http.StatusCreated, status)
			status, _ = s.try(http.MethodDelete, "/v1/staff/"+url.PathEscape(name), nil, nil)
			assert.Equal(t, http.StatusOK, status, name)
		}
	}
}

func TestSalvageBringsNoStaffFromAnotherNetwork(t *testing.T) {
	slow(t)
	other := mesh(t, 1).start().staffed()[0]
	stranger := other.hire("stranger", "admin")
	other.hire("ana", "operator")
	other.staff(0, "remove", "ana")
	namesake, _ := other.staff(0, "reset", "chief")
	other.stop()

	n := mesh(t, 2).start().staffed()
	s, ana := n[0], n[0].hire("ana", "operator")
	s.stop()
	s.refill()
	// With no manifest, every store in the directory is salvaged.
	stores, _ := filepath.Glob(filepath.Join(other.dir, "store-*"))
	require.NoError(t, os.Rename(stores[0], filepath.Join(s.dir, filepath.Base(stores[0]))))
	require.NoError(t, os.Remove(filepath.Join(s.dir, "site.json")))
	s.start()
	await(t, "the salvage", func() bool {
		_, err := os.Stat(filepath.Join(s.dir, strings.Replace(filepath.Base(stores[0]), "store-", "set-aside-", 1)))
		return err == nil
	})
	assert.False(t, s.admits(stranger.Token))
	assert.False(t, s.admits(strings.TrimSpace(namesake)))
	assert.True(t, s.admits(ana.Token))
	assert.True(t, s.admits(s.token))
}
