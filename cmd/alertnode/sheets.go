package main

import (
	"net/url"
	"time"
)

// longWalk is how long a site may take over a period before the first byte of its answer.
const longWalk = 30 * time.Minute

func timelinesCommand() command {
	return command{
		name: "timelines", args: "[INCIDENT]", summary: "Write the whole timelines of incidents as CSV",
		example: "alertnode timelines -o flood.csv ID\nalertnode timelines --from 7d --severity Severe -o week.csv",
		setup: func(s *session) action {
			l := filterFlags(s, "timelines", "active, ended or closed", "oldest", "oldest, newest or worst")
			l.sheet = &sheetFlags{}
			s.flags.BoolVar(&l.sheet.csv, "csv", true, "print CSV, which is the only format")
			l.sheet.declareOptions(s)
			s.addressFlags()
			return func(args []string) error {
				query := url.Values{}
				if _, err := l.fill(query); err != nil {
					return err
				}
				if len(args) == 1 {
					query.Set("incident", incidentID(args[0]))
				}
				return l.export(s, query)
			}
		},
	}
}

// sheetFlags are what every command that writes CSV takes.
type sheetFlags struct {
	csv, semicolons bool
	file            string
}

func newSheetFlags(s *session) *sheetFlags {
	f := &sheetFlags{}
	s.flags.BoolVar(&f.csv, "csv", false, "print CSV for a spreadsheet")
	f.declareOptions(s)
	return f
}

func (f *sheetFlags) declareOptions(s *session) {
	s.flags.BoolVar(&f.semicolons, "semicolons", false, "print CSV with semicolons and decimal commas")
	s.flags.StringVarP(&f.file, "output", "o", "", "write the CSV to `FILE`, which appears only once it is whole")
}

// wanted reports whether CSV was asked for. otherwise says that another format was.
func (f *sheetFlags) wanted(otherwise bool) (bool, error) {
	switch wanted := f.csv || f.semicolons; {
	case wanted && otherwise:
		return false, usagef("choose one format: CSV or JSON")
	case !wanted && f.file != "":
		return false, usagef("--output needs --csv")
	default:
		return wanted, nil
	}
}

func (f *sheetFlags) download(s *session, noun string, query url.Values) error {
	if f.semicolons {
		query.Set("separator", "semicolon")
	}
	s.site.Patience = longWalk
	return s.download("/v1/"+noun+".csv", query, f.file, copyAll)
}
