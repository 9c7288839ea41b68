package demo

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"alertnet/internal/display"
	"alertnet/internal/model"
)

// A databaseStory is that of one gauge database, kept at three sites.
type databaseStory struct {
	*story
	// listen has each site's address for clients.
	listen map[string]string
}

func (s *databaseStory) steps() []step {
	return []step{
		{"Three sites start, each beside its own PostgreSQL", s.found},
		{"Site 1's database becomes the network's, and the other two fill", s.init},
		{"Any site takes a write, and no copy can be changed alone", s.write},
		{"Three sites race to count up one row", s.count},
		{"Site 3 is cut off, and still takes readings", s.apart},
		{"The links return, and the copies are equal", s.verify},
	}
}

// sql returns the first value of the last result.
func (s *databaseStory) sql(address, statements string) (string, error) {
	conn, err := pgconn.Connect(s.ctx, "postgres://postgres:"+s.servers.password+"@"+address+"/postgres?sslmode=disable")
	if err != nil {
		return "", err
	}
	defer conn.Close(s.ctx)
	results, err := conn.Exec(s.ctx, statements).ReadAll()
	if err != nil || len(results[len(results)-1].Rows) == 0 {
		return "", err
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}

// everywhere waits until a query gives one answer at every site.
func (s *databaseStory) everywhere(query, want string) error {
	return s.await(s.sites, func(at *site) error {
		got, err := s.sql(s.listen[at.id], query)
		return cmp.Or(err, expect(got == want, "%s gives %s, not %s", query, got, want))
	})
}

// refused shows why statements fail, which they must.
func (s *databaseStory) refused(what, address, statements string) error {
	_, err := s.sql(address, statements)
	refusal, is := errors.AsType[*pgconn.PgError](err)
	if !is {
		return cmp.Or(err, fmt.Errorf("%s was not refused", statements))
	}
	s.say("%s is refused: %s.", what, refusal.Message)
	return nil
}

func (s *databaseStory) init() error {
	if _, err := s.sql(s.servers.addresses["1"], `
		CREATE TABLE gauges (name text PRIMARY KEY, warn numeric, visits int NOT NULL DEFAULT 0);
		CREATE TABLE logbook (id serial PRIMARY KEY, at timestamptz DEFAULT now(), gauge text REFERENCES gauges, entry text);
		CREATE TABLE readings (gauge text, at timestamptz DEFAULT now(), level numeric);
		INSERT INTO gauges VALUES ('upper-weir', 4.0), ('town-quay', 5.0);
		INSERT INTO readings SELECT 'upper-weir', now() - n * interval '15 min', round(2 + random()::numeric, 2) FROM generate_series(1, 10000) n`); err != nil {
		return err
	}
	began := time.Now()
	if err := s.sites[0].Post(s.ctx, "/v1/database/init", model.DatabaseRequest{By: "demo"}, nil); err != nil {
		return err
	}
	table := display.NewTable("SITE,ITS OWN SERVER,CLIENTS CONNECT TO,COPY")
	if err := s.await(s.sites, func(at *site) error {
		db, err := fetch[model.Database](s.story, at, "/v1/database")
		if err = cmp.Or(err, expect(db.State == model.CopyReady, "its copy is %s: %s", db.State, db.Cause)); err == nil {
			s.listen[at.id] = db.Listen
			table.Row(at.id, s.servers.addresses[at.id], db.Listen, db.State)
		}
		return err
	}); err != nil {
		return err
	}
	if err := s.everywhere("SELECT count(*) FROM readings", "10000"); err != nil {
		return err
	}
	s.show(table)
	s.say("All three hold the 10,000 readings, %s after `alertnode database init`.", since(began))
	return nil
}

func (s *databaseStory) write() error {
	const row = "logbook::text"
	written, err := s.sql(s.listen["2"], "INSERT INTO logbook (gauge, entry) VALUES ('upper-weir', 'float checked, ticket ' || floor(random() * 9000 + 1000)) RETURNING "+row)
	if err != nil {
		return err
	}
	if err := s.everywhere("SELECT "+row+" FROM logbook", written); err != nil {
		return err
	}
	s.say("Site 2 inserts a row with a serial, now() and random(). Every copy has %s.", written)
	return s.refused("A write straight to site 3's server", s.servers.addresses["3"], "DELETE FROM logbook")
}

func (s *databaseStory) count() error {
	const each = 10
	var racing sync.WaitGroup
	errs := make([]error, len(s.sites))
	for i, at := range s.sites {
		racing.Go(func() {
			for n := 0; n < each && errs[i] == nil; n++ {
				_, errs[i] = s.sql(s.listen[at.id], "UPDATE gauges SET visits = visits + 1 WHERE name = 'upper-weir'")
			}
		})
	}
	racing.Wait()
	total := fmt.Sprint(each * len(s.sites))
	if err := errors.Join(errs...); err != nil {
		return err
	} else if err := s.everywhere("SELECT visits FROM gauges WHERE name = 'upper-weir'", total); err != nil {
		return err
	}
	s.say("Each site adds 1, %d times. Every copy says %s: no update was lost, and no client saw a conflict.", each, total)
	return nil
}

func (s *databaseStory) apart() error {
	lone := s.sites[2]
	for _, line := range lone.lines {
		line.Cut()
	}
	if err := s.await(s.sites[2:], func(at *site) error {
		status, err := fetch[model.Status](s.story, at, "/v1/status")
		return cmp.Or(err, expect(!status.Primary, "it is still in a majority"))
	}); err != nil {
		return err
	}
	if _, err := s.sql(s.listen["3"], "INSERT INTO readings (gauge, level) VALUES ('town-quay', 5.4)"); err != nil {
		return err
	}
	s.say("Site 3 commits a reading of 5.4 m, since that table is append-only.")
	if err := s.refused("Its update, which asks not to wait,", s.listen["3"], "SET alertnode.mode = 'cancel'; UPDATE gauges SET warn = 6"); err != nil {
		return err
	}
	if _, err := s.sql(s.listen["1"], "UPDATE gauges SET warn = 4.8 WHERE name = 'town-quay'"); err != nil {
		return err
	}
	s.say("Sites 1 and 2 are a majority, and lower the quay's warning level to 4.8 m.")
	return nil
}

func (s *databaseStory) verify() error {
	for _, line := range s.sites[2].lines {
		line.Heal()
	}
	if _, err := s.awaitWhole(); err != nil {
		return err
	}
	if err := s.everywhere("SELECT level || ' over ' || warn FROM readings JOIN gauges ON gauge = name WHERE name = 'town-quay'", "5.4 over 4.8"); err != nil {
		return err
	}
	s.say("Every site has both the reading and the new level.")
	return s.await(s.sites[:1], func(at *site) error {
		var v model.Comparison
		err := at.Post(s.ctx, "/v1/database/verify", model.DatabaseRequest{By: "demo"}, &v)
		if err = cmp.Or(err, expect(v.Equal, "the copies are not equal: %+v", v)); err == nil {
			s.say("`alertnode database verify` finds no difference in %d tables, at sites %s.", v.Tables, strings.Join(v.Sites, ", "))
		}
		return err
	})
}

func (s *databaseStory) suggest() {
	s.say("alertnode database status")
	s.say("export PGPASSWORD=%s", s.servers.password)
	for _, at := range s.sites {
		s.say("psql postgres://postgres@%s/postgres   # site %s", s.listen[at.id], at.id)
	}
}
