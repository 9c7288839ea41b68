package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"alertnet/cap"
	"alertnet/internal/textfile"
)

// endWait is how long the first document of a stream waits to learn whether it is the only one.
const endWait = 250 * time.Millisecond

var alertTag = regexp.MustCompile(`<([\w.-]+:)?alert[\s>]`)

// An input is the bytes of one file or of one document of a stream, or why there are none.
type input struct {
	name string
	data []byte
	err  error
	// regular says that it is a file, which is read without waiting, and followed that the next input is one.
	regular, followed bool
}

// expand replaces each folder among paths by the CAP files within it, in order of name.
func (s *session) expand(paths []string) (files []input) {
	for _, path := range paths {
		info, err := os.Stat(path)
		switch {
		case path != "-" && err == nil && info.IsDir():
			files = append(files, s.walk(path)...)
		case err != nil && strings.Contains(path, "*"): // Windows shells leave patterns to the program.
			if matches, _ := filepath.Glob(path); len(matches) > 0 {
				files = append(files, s.expand(matches)...)
				continue
			}
			fallthrough
		default:
			files = append(files, input{name: path, regular: path != "-" && err == nil && info.Mode().IsRegular()})
		}
	}
	return files
}

func (s *session) walk(folder string) (files []input) {
	var skipped []string
	_ = filepath.WalkDir(folder+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		hidden := err == nil && strings.HasPrefix(entry.Name(), ".") && filepath.Clean(path) != filepath.Clean(folder)
		switch {
		case err != nil:
			files = append(files, input{name: path, err: cause(err)})
		case hidden && entry.IsDir():
			return fs.SkipDir
		case hidden || entry.IsDir():
		case looksLikeCAP(path, entry):
			files = append(files, input{name: path, regular: true})
		default:
			skipped = append(skipped, path)
		}
		return nil
	})
	if len(skipped) > 0 {
		s.remark("skipped %s with no CAP inside, such as %s", plural(len(skipped), "file"), skipped[0])
	}
	if len(files) == 0 {
		return []input{{name: folder, err: errors.New("the folder holds no CAP files")}}
	}
	return files
}

// looksLikeCAP is true of a file that cannot be read, so that the cause is reported.
func looksLikeCAP(path string, entry fs.DirEntry) bool {
	if !entry.Type().IsRegular() {
		if target, err := os.Stat(path); err != nil || !target.Mode().IsRegular() {
			return err != nil
		}
	}
	if slices.Contains([]string{".xml", ".cap", ".atom", ".rss", ".edxl", ".edxlde"}, strings.ToLower(filepath.Ext(path))) {
		return true
	}
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, 8<<10))
	return err != nil || alertTag.Match(textfile.Clean(head))
}

// read yields the content of files one at a time. Standard input, and a file
// too large for one request, are split into their documents if split is set.
func (s *session) read(files []input, split bool) iter.Seq[input] {
	return func(yield func(input) bool) {
		for i, file := range files {
			file.followed = i+1 < len(files) && files[i+1].regular
			if !s.readOne(file, split, yield) {
				return
			}
		}
	}
}

func (s *session) readOne(in input, split bool, yield func(input) bool) bool {
	source, long, size := s.stdin, true, int64(0)
	switch {
	case in.err != nil:
		return yield(in)
	case in.name != "-":
		file, err := os.Open(in.name)
		if err != nil {
			return yield(input{name: in.name, err: cause(err)})
		}
		defer file.Close()
		info, err := file.Stat()
		source, long = file, err == nil && (info.Size() > cap.MaxInputBytes || !info.Mode().IsRegular())
		if err == nil && !long {
			size = info.Size()
		}
	case isTerminal(s.stdin):
		s.remark("reading CAP from the keyboard; end with Ctrl-D")
	}
	if split && long {
		return splitStream(in.name, source, yield)
	}
	// One byte too many is enough for the reader to refuse it.
	data := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
	_, err := data.ReadFrom(io.LimitReader(source, cap.MaxInputBytes+1))
	in.data, in.err = data.Bytes(), cause(err)
	return yield(in)
}

// splitStream yields each document as it arrives, so that a pipe may stay open
// for days. A pipe that holds just one keeps every byte around it, as a file does.
func splitStream(name string, source io.Reader, yield func(input) bool) bool {
	documents, done := make(chan input), make(chan struct{})
	defer close(done)
	var whole recording
	go scanDocuments(name, io.TeeReader(source, &whole), documents, done)
	first, open := <-documents
	if !open {
		return yield(input{name: name, data: whole.data})
	}
	head := []input{first}
	select {
	case second, open := <-documents:
		if open {
			head = append(head, second)
		} else if !whole.overflowed {
			head[0].data = whole.data
		}
	case <-time.After(endWait):
	}
	for _, in := range head {
		if !yield(in) {
			return false
		}
	}
	for in := range documents {
		if !yield(in) {
			return false
		}
	}
	return true
}

// A recording keeps what is written to it, unless that is more than one alert can be.
type recording struct {
	data       []byte
	overflowed bool
}

func (r *recording) Write(p []byte) (int, error) {
	if r.overflowed = r.overflowed || len(r.data)+len(p) > cap.MaxAlertBytes; r.overflowed {
		r.data = nil
	} else {
		r.data = append(r.data, p...)
	}
	return len(p), nil
}

func scanDocuments(name string, source io.Reader, documents chan<- input, done <-chan struct{}) {
	defer close(documents)
	scanner := cap.NewScanner(source)
	for n := 1; ; n++ {
		in := input{name: name}
		if in.data, in.err = scanner.Next(); errors.Is(in.err, io.EOF) {
			return
		} else if in.err != nil {
			in.err = fmt.Errorf("%w; the rest was not read", in.err)
		}
		if n > 1 {
			in.name = fmt.Sprintf("%s#%d", name, n)
		}
		select {
		case documents <- in:
		case <-done:
			return
		}
		if in.err != nil {
			return
		}
	}
}

// cause drops the path from a file's error, for a message that names it already.
func cause(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

// locate puts a problem as compilers do, so that editors can jump to it.
func locate(file string, p cap.Problem) string {
	if p.Line > 0 {
		file = fmt.Sprintf("%s:%d", file, p.Line)
	}
	return fmt.Sprintf("%s: %s: %s", file, p.Level, p.Message)
}

func asProblem(err error) cap.Problem { return cap.Problem{Level: "error", Message: err.Error()} }

func isError(p cap.Problem) bool { return p.Level == "error" }
