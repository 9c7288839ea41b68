package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"alertnet/internal/display"
	"alertnet/internal/model"
)

func databaseCommands() []command {
	return []command{{
		name: "database init", summary: "Make this site's database the network's, with all its data",
		about: "Run it once, at the site that has the data. Every site with an empty database then fills by itself.\n" +
			"From then on, clients write through database.listen: a write straight to PostgreSQL is refused.",
		example: "alertnode database init",
		setup: func(s *session) action {
			c := newDatabaseCall(s, time.Minute)
			return func([]string) error { return c.change("init") }
		},
	}, {
		name: "database status", summary: "Show how this site's copy stands, and the others",
		example: "alertnode database status",
		setup: func(s *session) action {
			s.siteFlags()
			return func([]string) error { return get(s, "/v1/database", nil, databaseCall{session: s}.print) }
		},
	}, {
		name: "database verify", summary: "Compare all copies at one position, and name what differs",
		about:   "Writes go on meanwhile. The status is 1 if copies differ, or if one could not be compared.",
		example: "alertnode database verify",
		setup: func(s *session) action {
			c := newDatabaseCall(s, 5*time.Minute)
			return func([]string) error { return c.verify() }
		},
	}, {
		name: "database copy", summary: "Overwrite this site's database with a neighbour's copy",
		about: "All that this site's database holds is replaced, once the new copy is whole. It asks you to type\n" +
			"this site's ID, unless --confirm gives it. The copying goes on if you interrupt the command.",
		example: "alertnode database copy --from north --confirm south",
		setup: func(s *session) action {
			c := newDatabaseCall(s, time.Minute)
			s.flags.StringVar(&c.asked.From, "from", "", "the `ID` of the neighbour to copy from (default: any whose copy is ready)")
			c.confirmFlag()
			return func([]string) error { return c.copy() }
		},
	}, {
		name: "database detach", summary: "Leave this site with a plain database, which keeps its rows",
		about: "The other copies go on. This one takes writes straight to PostgreSQL, and comes back only by\n" +
			"`database copy`, which overwrites it. It asks you to type this site's ID, unless --confirm gives it.",
		example: "alertnode database detach --confirm south",
		setup: func(s *session) action {
			c := newDatabaseCall(s, time.Minute)
			c.confirmFlag()
			return func([]string) error {
				if err := c.confirm("This site's database will no longer be replicated, and can come back only by being overwritten."); err != nil {
					return err
				}
				return c.change("detach")
			}
		},
	}}
}

// A databaseCall is one request to a site's copy.
type databaseCall struct {
	*session
	asked   *model.DatabaseRequest
	timeout *time.Duration
}

func newDatabaseCall(s *session, timeout time.Duration) databaseCall {
	c := databaseCall{s, &model.DatabaseRequest{}, new(time.Duration)}
	s.flags.StringVar(&c.asked.By, "by", "", "who you are, as a `NAME` (or ALERTNODE_BY; a token's name replaces it)")
	s.durationFlag(c.timeout, "timeout", timeout, "give up after this `DURATION`")
	s.siteFlags()
	return c
}

func (c databaseCall) confirmFlag() {
	c.flags.StringVar(&c.asked.Confirm, "confirm", "", "the `ID` of the site that you are calling")
}

func (c databaseCall) confirm(warning string) error {
	if c.asked.Confirm != "" {
		return nil
	}
	var status model.Status
	if err := c.site.Get(c.ctx, "/v1/status", nil, &status); err != nil || status.Database == nil {
		return err // Without a database, the site's own refusal says so.
	}
	if c.remark("%s", warning); !isTerminal(c.stdin) {
		return usagef("to go on, repeat the command with --confirm %s", status.ID)
	}
	fmt.Fprintf(c.stderr, "Type this site's ID, %q, to go on: ", status.ID)
	line, _ := bufio.NewReader(c.stdin).ReadString('\n') // No answer is a no.
	if c.asked.Confirm = strings.TrimSpace(line); c.asked.Confirm != status.ID {
		return errors.New("not confirmed, so nothing was changed")
	}
	return nil
}

func (c databaseCall) post(verb string) (answer json.RawMessage, err error) {
	if c.asked.By == "" {
		c.asked.By = strings.TrimSpace(c.getenv("ALERTNODE_BY"))
	}
	err = c.site.PostWithin(c.ctx, "/v1/database/"+verb, *c.timeout, c.asked, &answer)
	return answer, err
}

func (c databaseCall) change(verb string) error {
	answer, err := c.post(verb)
	if err != nil {
		return err
	}
	return present(c.session, answer, c.print)
}

func (c databaseCall) copy() error {
	if err := c.confirm("All that this site's database holds will be replaced by a neighbour's copy."); err != nil {
		return err
	}
	answer, err := c.post("copy")
	var db model.Database
	progress := c.newProgress()
	for ; err == nil; err = c.site.Get(c.ctx, "/v1/database", nil, &answer) {
		db = model.Database{}
		if err = json.Unmarshal(answer, &db); err != nil || db.State != model.CopyCopying {
			break
		}
		progress.show("%s", describeCopy(db))
		time.Sleep(100 * time.Millisecond)
	}
	if progress.clear(); err != nil {
		return err
	}
	if db.CopyFailure != "" {
		return errors.New("nothing was changed: " + db.CopyFailure)
	} else if db.State != model.CopyReady {
		return errors.New("this site's copy is " + describeCopy(db))
	}
	return present(c.session, answer, c.print)
}

func describeCopy(db model.Database) string {
	text := db.State
	if p := db.Copying; p != nil {
		text += fmt.Sprintf(" from site %s, %s of about %s", p.From, size(p.Bytes), size(p.Total))
	}
	if db.Lag > 0 {
		text += ", " + plural(db.Lag, "transaction") + " behind"
	}
	if db.Cause != "" {
		text += ": " + db.Cause
	}
	return text
}

func (c databaseCall) print(db model.Database) {
	c.detail("This copy", describeCopy(db))
	c.detail("Copy failed", db.CopyFailure)
	c.detail("Clients", db.Listen)
	c.detail("Database", db.ID)
	c.detail("Appends", list(db.AppendOnly))
	table := display.NewTable("SITE,COPY,CAUSE")
	for _, other := range db.Others {
		table.Row(other.Site, other.State, other.Cause)
	}
	c.section(table)
}

func (c databaseCall) verify() error {
	answer, err := c.post("verify")
	if err != nil {
		return err
	}
	var v model.Comparison
	if err := errors.Join(json.Unmarshal(answer, &v), present(c.session, answer, c.printVerification)); err != nil {
		return err
	}
	if len(v.Differences) > 0 {
		return errors.New("the copies differ: at the site that is wrong, run `alertnode database copy --from SITE`")
	} else if !v.Equal {
		return errors.New("not every copy could be compared")
	}
	return nil
}

func (c databaseCall) printVerification(v model.Comparison) {
	if len(v.Differences) == 0 && len(v.Sites) > 0 {
		c.say("no difference in %s, at %s: %s", plural(v.Tables-len(v.Skipped), "table"), plural(len(v.Sites), "site"), list(v.Sites))
	}
	for _, d := range v.Differences {
		var groups []string
		for _, group := range d.Groups {
			if groups = append(groups, list(group.Sites)); group.Holds != "" {
				groups[len(groups)-1] += " (" + group.Holds + ")"
			}
		}
		c.say("%s differs in its %s: %s", d.Object, d.In, strings.Join(groups, " against "))
	}
	for _, table := range v.Skipped {
		c.say("%s was not compared, since inserts were on their way", table)
	}
	for _, site := range v.Silent {
		c.say("site %s was not compared: %s", site.Site, site.Cause)
	}
}
