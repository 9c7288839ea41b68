// Package config reads a site's YAML file. It composes the sections that other
// packages define, and reports every mistake at once, each with its line.
//
// Load reads no secret and opens no connection, so a file can be checked on
// any machine. A File is not modified after Load and may be shared.
package config

import (
	"crypto/x509"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"alertnet/internal/database"
	"alertnet/internal/feed"
	"alertnet/internal/notify"
	"alertnet/internal/places"
	"alertnet/internal/sensor"
	"alertnet/internal/setting"
	"alertnet/internal/textfile"
)

const (
	// DefaultRetention is how long ended incidents are kept if the file does not say.
	DefaultRetention = 400 * 24 * time.Hour
	// maxFileBytes bounds the file and each one that it names; a larger one is refused.
	maxFileBytes = 16 << 20
)

// A File is a whole configuration. Its paths are absolute.
type File struct {
	Sensors    []sensor.Rule         `yaml:"sensors"`
	Feeds      []feed.Config         `yaml:"feeds"`
	Streams    []feed.StreamConfig   `yaml:"streams"`
	Prometheus feed.PrometheusConfig `yaml:"prometheus"`
	Notify     []notify.Receiver     `yaml:"notify"`
	// Hazards is for alert.Hazards.Extend.
	Hazards map[string][]string `yaml:"hazards"`
	// Trust names the files that Certificates were read from.
	Trust      []string         `yaml:"trust"`
	Retention  setting.Duration `yaml:"retention"`
	Console    Console          `yaml:"console"`
	PublicFeed PublicFeed       `yaml:"public_feed"`
	Authority  Authority        `yaml:"authority"`
	// Database is nil unless the site keeps a copy of the replicated database.
	Database *database.Config `yaml:"database"`
	// Places names the files that Gazetteer was read from.
	Places []places.Source `yaml:"places"`

	// Gazetteer is nil, which is an empty table, if there are no Places.
	Gazetteer *places.Table `yaml:"-"`
	// Certificates check CAP signatures.
	Certificates []*x509.Certificate `yaml:"-"`
}

// Console says where people find the console, and what its map shows beneath the incidents.
type Console struct {
	// URL is the address that notifications link to.
	URL string `yaml:"url"`
	// Tiles is a URL with {z}, {x} and {y}.
	Tiles string `yaml:"tiles"`
	// PMTiles names an archive of tiles that the site serves itself.
	PMTiles string `yaml:"pmtiles"`
	// Credit is the text that the tiles' licence asks for. If it is left out, it becomes the archive's own.
	Credit string `yaml:"credit"`
	// GeoJSON names the file that Overlay was read from.
	GeoJSON string `yaml:"geojson"`
	// Overlay is valid JSON in UTF-8, or nil.
	Overlay []byte `yaml:"-"`
}

// PublicFeed describes /feed.atom and /feed.rss.
type PublicFeed struct {
	// Open serves the feed without credentials.
	Open  bool   `yaml:"open"`
	Title string `yaml:"title"`
	// URL is this site's address as subscribers know it.
	URL string `yaml:"url"`
	// Senders are those whose alerts are published: see File.PublicSenders.
	Senders []string `yaml:"senders"`
}

// PublicSenders returns the senders that the public feed is limited to, if any.
func (f *File) PublicSenders() []string {
	if len(f.PublicFeed.Senders) == 0 && f.Authority.Sender != "" {
		return []string{f.Authority.Sender}
	}
	return f.PublicFeed.Senders
}

// Default returns the configuration of a site that has no file.
func Default() *File { return &File{Retention: setting.Duration(DefaultRetention)} }

// Load reads and checks a file. If it can be read but is wrong, the error is
// a Mistakes.
func Load(path string) (*File, error) {
	text, err := readText(path)
	if err != nil {
		return nil, fmt.Errorf("read the configuration: %w", err)
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, fmt.Errorf("read the configuration: %w", err)
	}
	f, d := Default(), newDecoder(path, dir)
	if d.decodeText(text, f) {
		f.check(d)
	}
	if len(d.mistakes) > 0 {
		return nil, d.mistakes.sorted()
	}
	return f, nil
}

func readBytes(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileBytes+1))
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("%s is larger than %d MiB", path, maxFileBytes>>20)
	}
	return data, err
}

func readText(path string) ([]byte, error) {
	data, err := readBytes(path)
	return textfile.Clean(data), err
}
