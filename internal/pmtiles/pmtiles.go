// Package pmtiles checks and serves a PMTiles archive of version 3. The browser reads the tiles.
package pmtiles

import (
	"compress/gzip"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
)

// maxMetadataBytes bounds an archive's description of itself, once inflated.
const maxMetadataBytes = 16 << 20

// The header's codes for compression, and the first and last of its codes for MVT, PNG, JPEG, WebP and AVIF.
const (
	uncompressed, gzipped       = 1, 2
	firstTileType, lastTileType = 1, 5
)

type section struct{ Offset, Length uint64 }

// header is laid out as the file's first bytes are.
type header struct {
	Magic                         [7]byte
	Version                       uint8
	Root, Metadata, Leaves, Tiles section
	_                             [25]byte
	Compression, TileCompression  uint8
	TileType                      uint8
}

// Check says why the console could not draw the file, or else gives its attribution as plain text.
func Check(path string) (attribution string, err error) {
	file, info, err := open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	var h header
	if err = binary.Read(file, binary.LittleEndian, &h); err != nil || string(h.Magic[:]) != "PMTiles" {
		return "", fmt.Errorf("%s is not a PMTiles archive; \"pmtiles convert\" makes one from MBTiles", path)
	}
	if err = h.check(uint64(info.Size())); err != nil {
		return "", fmt.Errorf("%s %w", path, err)
	}
	if attribution, err = h.attribution(file); err != nil {
		return "", fmt.Errorf("%s has damaged metadata: %w", path, err)
	}
	return plainText(attribution), nil
}

func open(path string) (*os.File, os.FileInfo, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	info, err := file.Stat()
	if err != nil {
		_ = file.Close()
		return nil, nil, err
	}
	return file, info, nil
}

func (h *header) check(size uint64) error {
	switch {
	case h.Version != 3:
		return fmt.Errorf("is PMTiles of version %d, and the console reads version 3", h.Version)
	case h.Compression > gzipped || h.TileCompression > gzipped:
		return errors.New("is compressed with Brotli or Zstandard, and the console reads only gzip")
	case h.TileType < firstTileType || h.TileType > lastTileType:
		return errors.New("holds tiles that are not MVT, PNG, JPEG, WebP or AVIF")
	}
	for _, s := range []section{h.Root, h.Metadata, h.Leaves, h.Tiles} {
		if s.Length > 0 && (s.Offset > size || s.Length > size-s.Offset) {
			return fmt.Errorf("is cut short at %d bytes: copy it again", size)
		}
	}
	return nil
}

func (h *header) attribution(file io.ReaderAt) (string, error) {
	if h.Metadata.Length == 0 {
		return "", nil
	}
	var text io.Reader = io.NewSectionReader(file, int64(h.Metadata.Offset), int64(h.Metadata.Length))
	if h.Compression > uncompressed {
		inflated, err := gzip.NewReader(text)
		if err != nil {
			return "", err
		}
		text = inflated
	}
	var metadata struct{ Attribution string }
	err := json.NewDecoder(io.LimitReader(text, maxMetadataBytes)).Decode(&metadata)
	return metadata.Attribution, err
}

var tag = regexp.MustCompile(`</?[a-zA-Z][^>]*>`)

// plainText is needed because most attributions are HTML links.
func plainText(markup string) string {
	return strings.Join(strings.Fields(html.UnescapeString(tag.ReplaceAllString(markup, ""))), " ")
}

// Serve answers range requests. It opens the file each time, and its ETag tells a browser that it was replaced.
func Serve(w http.ResponseWriter, r *http.Request, path string) error {
	file, info, err := open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	w.Header().Set("Content-Type", "application/vnd.pmtiles")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "private, no-cache")
	w.Header().Set("ETag", fmt.Sprintf(`"%x-%x"`, info.ModTime().UnixNano(), info.Size()))
	http.ServeContent(w, r, "", info.ModTime(), file)
	return nil
}
