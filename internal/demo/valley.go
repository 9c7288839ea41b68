package demo

import (
	"bytes"
	"database/sql"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"text/template"
	"time"

	_ "modernc.org/sqlite" // Registers "sqlite".
)

const (
	gaugeFile = "gauges.db"
	// logEvery keeps the gauges from going silent while the sites stay up.
	logEvery = 15 * time.Minute
)

var (
	//go:embed site.yaml.tmpl
	siteFile string
	//go:embed gauges.sql
	gaugeSchema string
	//go:embed places.geojson
	places []byte
)

// A valley is what lies around the sites: the gauges' database with its logger, a file of places, and the desks' phones.
type valley struct {
	gauges  *sql.DB
	phones  *http.Server
	address string
	// firstPage holds one page, and later ones are dropped until it is read.
	firstPage chan page
	closing   chan struct{}
	running   sync.WaitGroup
}

// A page is the part of a webhook that a phone would show.
type page struct{ Receiver, Summary, Site string }

func openValley(dir string) (*valley, error) {
	if err := os.WriteFile(filepath.Join(dir, "places.geojson"), places, 0o600); err != nil {
		return nil, err
	}
	gauges, err := sql.Open("sqlite", filepath.Join(dir, gaugeFile))
	if err != nil {
		return nil, err
	}
	gauges.SetMaxOpenConns(1) // The timeout belongs to one connection.
	if _, err := gauges.Exec("PRAGMA busy_timeout = 5000;" + gaugeSchema); err != nil {
		return nil, errors.Join(fmt.Errorf("make the gauge database: %w", err), gauges.Close())
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, errors.Join(fmt.Errorf("listen for pages: %w", err), gauges.Close())
	}
	v := &valley{gauges: gauges, address: listener.Addr().String(), firstPage: make(chan page, 1), closing: make(chan struct{})}
	v.phones = &http.Server{Handler: http.HandlerFunc(v.ring), ReadHeaderTimeout: patience}
	v.running.Go(func() { _ = v.phones.Serve(listener) }) // If it fails, the sites say that their receivers do.
	v.running.Go(v.log)
	return v, nil
}

func (v *valley) ring(w http.ResponseWriter, r *http.Request) {
	var body struct{ Data page }
	if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, 1<<20)).Decode(&body); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	select {
	case v.firstPage <- body.Data:
	default:
	}
}

func (v *valley) log() {
	for {
		select {
		case <-v.closing:
			return
		case <-time.After(logEvery):
			_, _ = v.gauges.Exec("UPDATE latest SET level = level") // If it fails, the sites say that the gauges are silent.
		}
	}
}

func (v *valley) setLevel(gauge string, level float64) error {
	_, err := v.gauges.Exec("UPDATE latest SET level = ? WHERE gauge = ?", level, gauge)
	return err
}

// settings are what differs between the sites' files, and in the course of the story.
type settings struct {
	Site                string
	Authority, Approval bool
}

func (v *valley) configuration(s settings) ([]byte, error) {
	var file bytes.Buffer
	err := template.Must(template.New("site.yaml").Parse(siteFile)).Execute(&file, struct {
		settings
		Desks  map[string]string
		Phones string
	}{s, desks, "http://" + v.address})
	return file.Bytes(), err
}

func (v *valley) close() error {
	close(v.closing)
	err := v.phones.Close()
	v.running.Wait()
	return errors.Join(err, v.gauges.Close())
}
