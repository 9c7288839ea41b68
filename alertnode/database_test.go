package alertnode_test

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/alertnode"
	"alertnet/internal/model"
	"alertnet/internal/site"
	"alertnet/internal/testing/dbtest"
)

// A keeper is a station with a copy of the database. All of a test's copies are in one server.
type keeper struct {
	*station
	server *dbtest.Server
}

func planKeeper(t *testing.T, server *dbtest.Server, id string) keeper {
	password := filepath.Join(t.TempDir(), "password")
	require.NoError(t, os.WriteFile(password, []byte(dbtest.Password+"\r\n"), 0o600))
	server.Exec("CREATE DATABASE " + id)
	k := keeper{plan(t, id), server}
	k.configured(fmt.Sprintf("database: {postgres: %q, password: {file: %q}, listen: '127.0.0.1:0', append_only: [readings]}",
		strings.Replace(server.URL, "/postgres?", "/"+id+"?", 1), password))
	return k
}

func keepers(t *testing.T, server *dbtest.Server, ids ...string) (sites []keeper) {
	for _, id := range ids {
		k := planKeeper(t, server, id)
		for _, earlier := range sites {
			k.dials(earlier.station)
			earlier.cfg.Peers[id] = ""
		}
		sites = append(sites, k)
	}
	var stations []*station
	for _, k := range sites {
		stations = append(stations, k.start())
	}
	settle(stations...)
	return sites
}

// sql returns the first value of the last result. An empty address is the server's own.
func (k keeper) sql(address, statements string) (string, error) {
	u, _ := url.Parse(k.server.URL)
	if u.User, u.Path = url.UserPassword("gauges", dbtest.Password), k.cfg.ID; address != "" {
		u.Host = address
	}
	conn, err := pgx.Connect(context.Background(), u.String())
	if err != nil {
		return "", err
	}
	defer conn.Close(context.Background())
	results, err := conn.PgConn().Exec(context.Background(), statements).ReadAll()
	if err != nil || len(results[len(results)-1].Rows) == 0 {
		return "", err
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}

func (k keeper) directly(statements string) string {
	k.t.Helper()
	value, err := k.sql("", statements)
	require.NoError(k.t, err)
	return value
}

func (k keeper) through(statements string) string {
	k.t.Helper()
	value, err := k.sql(get[model.Database](k.station, "/v1/database").Listen, statements)
	require.NoError(k.t, err)
	return value
}

func (k keeper) becomes(state, cause string) {
	k.t.Helper()
	eventually(k.t, func(t require.TestingT) {
		db := fetch[model.Status](t, k.station, "/v1/status").Database
		require.Equal(t, state, db.State, db.Cause)
		require.Contains(t, db.Cause, cause)
	})
}

func (k keeper) asks(status int, verb string) string {
	k.t.Helper()
	return string(k.call(k.t, status, http.MethodPost, "/v1/database/"+verb, model.DatabaseRequest{By: "ann", Confirm: k.cfg.ID}))
}

func (k keeper) verify() model.Comparison {
	return post[model.Comparison](k.station, http.StatusOK, "/v1/database/verify", model.DatabaseRequest{By: "ann"})
}

const gaugeSchema = `CREATE ROLE hydrologist; CREATE SCHEMA river AUTHORIZATION hydrologist;
	CREATE TABLE readings (gauge text, at timestamptz DEFAULT now(), level float8);
	SET ROLE hydrologist;
	CREATE FUNCTION river.unprivileged() RETURNS boolean LANGUAGE sql AS $$SELECT current_user = 'hydrologist'$$;
	CREATE TABLE river.gauges (id serial PRIMARY KEY, name varchar(20) CHECK (name IN ('weir', 'quay', 'ford') AND river.unprivileged()),
		warn numeric, twice numeric GENERATED ALWAYS AS (2 * warn) STORED);
	INSERT INTO river.gauges (name, warn) VALUES ('weir', 2.5)`

func TestADatabaseIsFoundedFilledVerifiedRepairedAndDetached(t *testing.T) {
	t.Parallel()
	server := dbtest.Postgres(t)
	sites := keepers(t, server, "a", "b", "c")
	a, b, c := sites[0], sites[1], sites[2]
	a.directly(gaugeSchema)
	c.directly("CREATE TABLE precious AS SELECT 1")
	a.becomes(model.CopyWaiting, "no `alertnode database init` has reached it yet")

	a.directly("CREATE MATERIALIZED VIEW stale AS SELECT 1")
	assert.Contains(t, a.asks(http.StatusConflict, "init"), "materialized view public.stale")
	a.directly("DROP MATERIALIZED VIEW stale; CREATE TABLE bad (id int PRIMARY KEY); ALTER TABLE readings ADD bad int REFERENCES bad")
	assert.Contains(t, a.asks(http.StatusConflict, "init"), "Drop the foreign key")
	a.directly("ALTER TABLE readings DROP bad; DROP TABLE bad")
	assert.Contains(t, a.asks(http.StatusOK, "init"), `"ready"`)
	b.becomes(model.CopyReady, "")
	c.becomes(model.CopyStopped, "not empty either, since it holds table public.precious")
	assert.Contains(t, c.asks(http.StatusConflict, "init"), "has a database already")
	eventually(t, func(t require.TestingT) {
		require.Contains(t, strings.Join(fetch[model.Status](t, a.station, "/v1/status").Warnings, "\n"), "site c's copy of the database has stopped")
	})
	assert.Contains(t, string(a.bytes("/metrics")), `alertnode_database_state{copy="c",state="stopped"} 1`)
	assertRulesFind(t, string(a.bytes("/metrics")), true)
	assert.NotEqual(t, a.directly("SELECT key FROM alertnode.site"), b.directly("SELECT key FROM alertnode.site"))

	b.through("SET ROLE hydrologist; INSERT INTO river.gauges (name, warn) VALUES ('quay', random())")
	a.through("SET ROLE hydrologist; INSERT INTO river.gauges (name, warn) VALUES ('ford', 1)")
	assert.Equal(t, "3", a.through("SELECT count(DISTINCT id) FROM river.gauges"))
	v := a.verify()
	assert.Equal(t, model.Comparison{Sites: []string{"a", "b"}, Tables: 2, Differences: []model.Difference{}, Skipped: []string{},
		Silent: []model.SilentCopy{{Site: "c", Cause: "its copy is stopped"}}}, v)

	c.call(t, http.StatusBadRequest, http.MethodPost, "/v1/database/copy", model.DatabaseRequest{Confirm: "a"})
	assert.Equal(t, "1", c.directly("TABLE precious"))
	c.asks(http.StatusOK, "copy")
	c.becomes(model.CopyReady, "")
	assert.True(t, c.verify().Equal)

	b.directly(`SET session_replication_role = replica; SET alertnode.applier = on; ALTER TABLE readings ADD extra int;
		SET ROLE hydrologist; DELETE FROM river.gauges WHERE name = 'weir'`)
	assert.Equal(t, []model.Difference{
		{Object: "table public.readings", In: "schema", Groups: []model.Agreement{{Sites: []string{"a", "c"}}, {Sites: []string{"b"}}}},
		{Object: "table river.gauges", In: "rows", Groups: []model.Agreement{{Sites: []string{"a", "c"}, Holds: "3 rows"}, {Sites: []string{"b"}, Holds: "2 rows"}}},
	}, a.verify().Differences)
	b.asks(http.StatusOK, "copy")
	b.becomes(model.CopyReady, "")
	assert.True(t, b.verify().Equal)

	c.asks(http.StatusOK, "detach")
	c.directly("DROP TABLE readings; DROP SCHEMA river CASCADE")
	c.stop()
	c.start()
	c.becomes(model.CopyWaiting, "detached")
	assert.Subset(t, journalled(t, a.station, model.KindDatabase), []string{
		"ann made site a's database the network's", "ann asked to overwrite site b's database with a neighbour's copy",
		"ann verified the database: the copies differ, first in table public.readings",
	})

	server.Stop()
	a.becomes(model.CopyStopped, "PostgreSQL")
	a.send(warning("server-down", 52))
	server.Start()
	a.becomes(model.CopyReady, "")
	a.through("INSERT INTO readings (gauge, level) VALUES ('weir', 1.5)")
	eventually(t, func(t require.TestingT) {
		level, _ := b.sql("", "SELECT level FROM readings")
		require.Equal(t, "1.5", level)
	})
}

func TestOfTwoInitsAtOnceOneWinsAndTheOtherKeepsItsData(t *testing.T) {
	t.Parallel()
	sites := keepers(t, dbtest.Postgres(t), "a", "b")
	statuses := make(chan int)
	for _, k := range sites {
		k.directly("CREATE TABLE own AS SELECT current_database()::text AS name")
	}
	for _, k := range sites {
		go func() {
			response, err := http.Post(k.URL()+"/v1/database/init", "application/json", strings.NewReader("{}"))
			if !assert.NoError(t, err) {
				statuses <- 0
				return
			}
			defer response.Body.Close()
			statuses <- response.StatusCode
		}()
	}
	require.ElementsMatch(t, []int{http.StatusOK, http.StatusConflict}, []int{<-statuses, <-statuses})
	loser := sites[0]
	if get[model.Database](loser.station, "/v1/database").State == model.CopyReady {
		loser = sites[1]
	}
	loser.becomes(model.CopyStopped, "not empty")
	assert.Equal(t, loser.cfg.ID, loser.directly("UPDATE own SET name = name RETURNING name"))

	loser.server.Exec("DROP DATABASE " + loser.cfg.ID + " WITH (FORCE)")
	loser.server.Exec("CREATE DATABASE " + loser.cfg.ID + " TEMPLATE template0 ENCODING 'LATIN1'")
	loser.becomes(model.CopyStopped, "TEMPLATE template0 ENCODING 'UTF8'")
}

func TestTheDatabaseNeedsTLSBeyondLoopbackAndARestartToChange(t *testing.T) {
	t.Parallel()
	// Nothing is behind this proxy, so it stands for a server that is down.
	section := "database: {postgres: 'postgres://postgres@" + proxy(t, "").Addr() + "/gauges', listen: '%s:0'}"
	s := plan(t, "north").configured(fmt.Sprintf(section, "0.0.0.0"))
	_, err := alertnode.Start(s.cfg)
	require.ErrorContains(t, err, "the database's port 0.0.0.0:0 has no TLS")

	k := keeper{station: s.configured(fmt.Sprintf(section, "127.0.0.1")).start()}
	k.becomes(model.CopyWaiting, "PostgreSQL cannot be reached")
	k.asks(http.StatusServiceUnavailable, "init")
	require.NoError(t, s.configured("").Reload())
	assert.Contains(t, get[model.Status](s, "/v1/status").Warnings, "the `database` section has changed, and takes effect when the site is restarted")
	s.stop()
	assert.Nil(t, get[model.Status](s.start(), "/v1/status").Database)
	k.asks(http.StatusNotFound, "init")
}

func TestACopyOutlastsPruningAndARefillButIsNeverShared(t *testing.T) {
	t.Parallel()
	sites := keepers(t, dbtest.Postgres(t), "a", "b")
	a, b := sites[0], sites[1]
	for _, k := range sites {
		require.NoError(t, k.retains("1s").Reload())
	}
	a.directly("CREATE TABLE readings (level int)")
	a.asks(http.StatusOK, "init")
	b.becomes(model.CopyReady, "")

	b.asks(http.StatusOK, "detach")
	a.through("INSERT INTO readings VALUES (1)")
	a.send(warning("withdrawn", 10))
	a.send(warning("cancel", 10, following("Cancel", "withdrawn")))
	settle(a.station, b.station)
	for _, k := range sites {
		eventually(t, func(t require.TestingT) { require.Empty(t, k.identifiers(t, "")) })
	}
	b.asks(http.StatusOK, "copy")
	b.becomes(model.CopyReady, "")

	// The site takes its peer's base, and so opens its store twice.
	b.stop()
	_, err := site.Refill(b.cfg.DataDir)
	require.NoError(t, err)
	b.start()
	b.becomes(model.CopyReady, "")
	b.through("INSERT INTO readings VALUES (2)")
	assert.Equal(t, "3", b.through("SELECT sum(level) FROM readings"))
	settle(a.station, b.station)

	b.stop()
	b.cfg.ConfigFile = a.cfg.ConfigFile
	b.start()
	b.becomes(model.CopyStopped, "site a is using the same database")
	a.through("INSERT INTO readings VALUES (3)")
	assert.Equal(t, "6", a.through("SELECT sum(level) FROM readings"))
}
