package main

import (
	"net/url"
)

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
	return s.download("/v1/"+noun+".csv", query, f.file, copyAll)
}
