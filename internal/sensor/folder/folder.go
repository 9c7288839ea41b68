// Package folder reads a sensor rule's readings from the CSV files in a folder.
// It only ever reads: the files belong to whatever writes them.
package folder

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"alertnet/internal/sensor/intake"
	"alertnet/internal/sensor/logger"
)

const (
	maxFiles     = 100_000
	maxFileBytes = 64 << 20
)

var usualFiles = []string{"*.csv", "*.tsv", "*.dat"}

// A Config is what a rule says of the folder.
type Config struct {
	Path string
	// Files is a pattern for the names, in any letter case.
	Files string
	// Settle is how long a file must rest before a last line without an end is read at all.
	Settle time.Duration
	CSV    logger.Options
}

// A Poller implements intake.Poller. It reads a file whole whenever that has
// changed, so growing, replacing and truncating are all the same to it.
type Poller struct {
	Config
	judged, polled map[string]file
}

// A file is what was last seen under one name.
type file struct {
	info    fs.FileInfo
	changed time.Time
	// pending means that it is to be read again, even if it does not change.
	pending bool
	// endsLines means that it has been seen to end with a line end, so a line without one is half written.
	endsLines bool
	defect    string
	// warning is the last one given, which a file that grows would repeat for ever.
	warning string
}

// Poll reads the files that are new or have changed. The first passes by those last written before since.
func (p *Poller) Poll(ctx context.Context, since time.Time, take func(intake.Row)) (intake.Findings, error) {
	var found intake.Findings
	infos, err := p.list()
	if err != nil {
		return found, err
	}
	now := time.Now()
	p.polled = make(map[string]file, len(infos))
	for _, info := range infos {
		if err := ctx.Err(); err != nil {
			return found, err
		}
		f, known := p.judged[info.Name()]
		switch {
		case p.judged == nil:
			f = file{info: info, changed: now, pending: !info.ModTime().Before(since)}
			if info.ModTime().Before(now) {
				f.changed = info.ModTime()
			}
		case !known || !same(f.info, info):
			f.info, f.changed, f.pending = info, now, true
		}
		if warned := f.warning; f.pending {
			if p.read(&f, now.Sub(f.changed) < p.Settle, take); f.warning != warned && f.warning != "" {
				found.Warnings = append(found.Warnings, f.warning)
			}
		}
		p.polled[info.Name()], found.Defect = f, cmp.Or(f.defect, found.Defect)
	}
	return found, nil
}

// Done implements intake.Poller.
func (p *Poller) Done() { p.judged = p.polled }

func same(a, b fs.FileInfo) bool {
	return a.Size() == b.Size() && a.ModTime().Equal(b.ModTime()) && os.SameFile(a, b)
}

// list gives the oldest first, so that a later file corrects an earlier one.
func (p *Poller) list() ([]fs.FileInfo, error) {
	dir, err := os.Open(p.Path)
	if err != nil {
		return nil, fmt.Errorf("read the folder: %w", err)
	}
	defer dir.Close()
	var infos []fs.FileInfo
	for {
		names, err := dir.Readdirnames(1024)
		if errors.Is(err, io.EOF) {
			slices.SortFunc(infos, func(a, b fs.FileInfo) int {
				return cmp.Or(a.ModTime().Compare(b.ModTime()), strings.Compare(a.Name(), b.Name()))
			})
			return infos, nil
		} else if err != nil {
			return nil, fmt.Errorf("read the folder: %w", err)
		}
		for _, name := range slices.DeleteFunc(names, p.ignores) {
			info, err := os.Stat(filepath.Join(p.Path, name))
			if err == nil && info.Mode().IsRegular() {
				infos = append(infos, info)
			} else if errors.Is(err, fs.ErrPermission) {
				return nil, fmt.Errorf("read the folder: %w", err)
			}
		}
		if len(infos) > maxFiles {
			return nil, fmt.Errorf("%s holds more than %d files: move the old ones away", p.Path, maxFiles)
		}
	}
}

// ignores also covers what rsync and spreadsheets keep beside a file while they work on it.
func (p *Poller) ignores(name string) bool {
	patterns := usualFiles
	if p.Files != "" {
		patterns = []string{p.Files}
	}
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$") || !slices.ContainsFunc(patterns, func(pattern string) bool {
		matched, _ := filepath.Match(strings.ToLower(pattern), strings.ToLower(name)) // The rule has checked it.
		return matched
	})
}

func (p *Poller) read(f *file, growing bool, take func(intake.Row)) {
	name := f.info.Name()
	data, whole, err := load(filepath.Join(p.Path, name), f.info)
	if err != nil {
		if !errors.Is(err, fs.ErrNotExist) {
			f.defect = err.Error()
		}
		return // It stays pending: a lock or a permission can change without the file.
	}
	options := p.CSV
	options.Name, options.Growing = name, growing || !whole
	f.pending, f.defect = options.Growing && !bytes.HasSuffix(data, []byte("\n")), ""
	if len(data) == 0 {
		return
	}
	f.endsLines = f.endsLines || bytes.HasSuffix(bytes.TrimRight(data, "\x00"), []byte("\n"))
	problems, err := intake.ReadCSV(data, options, func(row intake.Row) {
		if row[intake.Doubt] != nil && f.endsLines {
			row[intake.Time] = intake.UnknownAge{} // That keeps it from being shown as the sensor's value.
		} else if _, timed := row[intake.Time]; !timed {
			row[intake.Time] = f.info.ModTime()
		}
		take(row)
	})
	switch {
	case err != nil && f.pending: // Its heading may be half written.
	case err != nil:
		f.defect = fmt.Sprintf("%s cannot be read: %v", name, err)
	case len(problems) > 0:
		f.warning = name + ": " + problems[len(problems)-1]
	}
}

// load also reports whether the file is still as it was listed.
func load(path string, listed fs.FileInfo) (data []byte, whole bool, err error) {
	if listed.Size() > maxFileBytes {
		return nil, false, fmt.Errorf("%s is larger than %d MiB: have the logger begin a new file", listed.Name(), maxFileBytes>>20)
	}
	in, err := os.Open(path)
	if err != nil {
		return nil, false, err
	}
	defer in.Close()
	if data, err = io.ReadAll(io.LimitReader(in, maxFileBytes)); err != nil {
		return nil, false, err
	}
	after, err := in.Stat()
	return data, err == nil && same(listed, after), err
}
