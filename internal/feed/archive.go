package feed

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"alertnet/cap"
)

// maxInflatedBytes bounds the files of one archive together. Later ones are left out, and status says so.
const maxInflatedBytes = 64 << 20

func isArchive(body []byte) bool {
	return bytes.HasPrefix(body, []byte("PK\x03\x04")) || bytes.HasPrefix(body, []byte("PK\x05\x06"))
}

// readArchive reads the alerts in a zip archive's files. It opens no archive within it, and follows no link.
func readArchive(body []byte) (c contents, _ error) {
	archive, err := zip.NewReader(bytes.NewReader(body), int64(len(body)))
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // No name is ever used as a path.
		return c, fmt.Errorf("read the archive: %w", err)
	}
	room, files := int64(maxInflatedBytes), 0
	for i, file := range archive.File {
		if i == maxEntries || len(c.documents) >= maxEntries {
			c.flaw = fmt.Errorf("read only part of the archive: it has more than %d entries", maxEntries)
			break
		}
		if file.FileInfo().IsDir() || strings.HasPrefix(path.Base(file.Name), ".") {
			continue
		}
		files++
		data, err := inflate(file, room+1)
		if room -= int64(len(data)); room < 0 {
			c.flaw = fmt.Errorf("read only part of the archive: it inflates to more than %d MiB", maxInflatedBytes>>20)
			break
		}
		if err == nil {
			var result cap.Result
			if result, err = cap.Read(data, cap.Options{}); errors.Is(err, cap.ErrNoAlert) && !mayHoldAlerts(file.Name) {
				continue
			}
			c.documents, err = append(c.documents, result.Documents...), cmp.Or(err, skipped(result))
		}
		if err != nil {
			c.flaw = fmt.Errorf("%.80q in the archive: %w", file.Name, err)
		}
	}
	if c.inflated = int(maxInflatedBytes - room); len(c.documents) == 0 && (files > 0 || c.flaw != nil) {
		return c, cmp.Or(c.flaw, errors.New("the archive has files, but no alert"))
	}
	return c, nil
}

// inflate does not trust the size that the archive states.
func inflate(file *zip.File, limit int64) ([]byte, error) {
	r, err := file.Open()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(io.LimitReader(r, limit))
}

// mayHoldAlerts tells a file that should have been read from a licence or a picture.
func mayHoldAlerts(name string) bool {
	switch strings.ToLower(path.Ext(name)) {
	case ".xml", ".cap", ".zip", ".gz":
		return true
	}
	return false
}
