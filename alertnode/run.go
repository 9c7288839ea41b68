package alertnode

import (
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/api"
	"alertnet/internal/clocks"
	"alertnet/internal/config"
	"alertnet/internal/database"
	"alertnet/internal/feed"
	"alertnet/internal/gauges"
	"alertnet/internal/host"
	"alertnet/internal/issuing"
	"alertnet/internal/notify"
	"alertnet/internal/sensor"
	"alertnet/internal/shelf"
	"alertnet/internal/signing"
	"alertnet/internal/site"
	"alertnet/internal/takelink"
)

// A run is the site, its sources and its API, over one store.
type run struct {
	*api.API
	url string
}

func (n *Node) newRun(peers net.Listener) (_ *run, err error) {
	file := n.file.Load()
	cfg := host.Config{ID: n.cfg.ID, Peers: n.cfg.Peers, WAN: n.cfg.Timing == "wan", Log: n.log, Now: n.cfg.now, Progress: n.showProgress, Abandon: n.draining}
	if n.bundle != nil {
		cfg.TLS = n.bundle.TLS
	}
	s, err := site.Open(n.dir, cfg, settingsOf(file))
	if err != nil {
		return nil, err
	}
	guard := *n.guard
	guard.Staff = s.Staff
	r := &run{url: n.url, API: &api.API{Parts: api.Parts{
		Site: s, Sensors: sensor.NewManager(n.cfg.ID, s, n.log), Guard: &guard,
		Config: n.file.Load, Draining: n.draining, Log: n.log,
	}}}
	r.Signer = n.signer.Load
	r.Links = takelink.New(s, filepath.Join(n.cfg.DataDir, "link-key"))
	r.Warnings = func() []string { return append(n.warnings(), r.linkWarnings()...) }
	r.Shelves = shelf.New(s.Host, s.Register, r.Sensors, func(name string) []string { return r.Gauges.RulesOf(name) })
	r.Gauges = gauges.New(gauges.Config{
		Site: cfg.ID, Pace: gauges.PaceOf(cfg.WAN), Neighbours: s.Host.Neighbours(), Sites: s.Host.Neighbours().Sites,
		Read: r.Sensors.Sensors, Area: r.Sensors.Area, Shelved: r.Shelves.InForce,
	})
	defer func() {
		if err != nil && s.Host.Checkpoint.Err() != nil {
			err = s.Host.Unreadable(err)
		}
		if err != nil {
			err = errors.Join(err, r.close())
		}
	}()
	if r.Database, err = n.database.open(s, n.cfg.DataDir); err != nil {
		return nil, err
	}
	if r.Notifier, err = notify.New(s.Query.ForNotifier(s.Alerts), s, n.log); err != nil {
		return nil, err
	}
	r.Notifier.FollowRota(s.Rota)
	r.Notifier.Heed(s.Silences.InForce)
	r.Office = issuing.New(s, r.issuingSettings, r.Notifier.Announce)
	if r.Feeds, err = feed.New(r.Office.Sink(), n.log); err != nil {
		return nil, err
	}
	r.API = api.New(r.Parts)
	if err := r.Notifier.Apply(r.receivers(file), settingsOf(file).Hazards); err != nil {
		return nil, err
	}
	if err := s.Start(peers, r.Notifier, r.ServeRaw); err != nil {
		return nil, err
	}
	r.Notifier.Start()
	r.Office.Start()
	s.Clocks.Start(func(f clocks.Finding) {
		r.Notifier.Announce(notify.Bulletin{Kind: notify.ClockApart, Subject: f.Subject, Summary: "Clocks are apart: " + f.Text})
	})
	if r.Database != nil {
		r.Database.Start()
	} else {
		s.Host.Go(func() { database.Withdraw(s.Host, s.Register) })
	}
	if err := r.applySources(file); err != nil {
		return nil, err
	}
	r.Gauges.Start()
	return r, nil
}

func (r *run) receivers(file *config.File) []notify.Receiver {
	receivers := file.Receivers(r.url)
	for i := range receivers {
		receivers[i].TakePath = r.Links.Path
		receivers[i].Filter.Shaped = file.Gazetteer.Shaped
	}
	return receivers
}

func (r *run) linkWarnings() (warnings []string) {
	for _, receiver := range r.Config().Notify {
		// A rota needs the name even in a network that has no staff, where nobody expects links.
		if receiver.Person == "" || receiver.OnCall && !r.Site.Staff.On() {
			continue
		}
		if warning := r.Links.Warning(receiver.Name, strings.TrimSpace(receiver.Person)); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	return warnings
}

func settingsOf(file *config.File) site.Settings {
	return site.Settings{Hazards: alert.DefaultHazards().Extend(file.Hazards), Trust: file.Certificates, Retention: time.Duration(file.Retention), Authority: file.Authority.Sender, Places: file.Gazetteer}
}

func (r *run) apply(file *config.File) error {
	settings := settingsOf(file)
	if err := r.Notifier.Apply(r.receivers(file), settings.Hazards); err != nil {
		return err
	}
	r.Site.Configure(settings)
	return r.applySources(file)
}

func (r *run) applySources(file *config.File) error {
	if err := r.Sensors.Apply(file.Sensors); err != nil {
		return err
	}
	if err := r.Feeds.Apply(feed.Sources{Feeds: file.Feeds, Streams: file.Streams, Prometheus: file.Prometheus, Hazards: settingsOf(file).Hazards}); err != nil {
		return err
	}
	return r.Site.Query.AnnounceActive(r.Notifier)
}

// close stops the sources first, since they save their state through the site.
func (r *run) close() error {
	r.Gauges.Close()
	if r.Feeds != nil {
		r.Feeds.Close()
	}
	_ = r.Sensors.Close()
	if r.Database != nil {
		r.Database.Close()
	}
	if r.Notifier != nil {
		r.Notifier.Close()
	}
	return r.Site.Close()
}

func (n *Node) loadFile() (*config.File, error) {
	if n.cfg.ConfigFile == "" {
		return config.Default(), nil
	}
	return config.Load(n.cfg.ConfigFile)
}

// Reload reads the configuration file again. On an error the old configuration
// stays in force. Certificates and tokens are followed without it.
func (n *Node) Reload() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	r := n.run.Load()
	if r == nil {
		return errNotRunning
	}
	file, err := n.loadFile()
	var signer *signing.Signer
	if err == nil {
		signer, err = file.Authority.Signer()
	}
	if err == nil {
		if err = r.apply(file); err != nil {
			err = errors.Join(err, r.apply(n.file.Load()))
		}
	}
	if err != nil {
		n.reloadError.Store(new(fmt.Sprintf("the configuration file was refused, and the old one stays in force: %v", err)))
		return err
	}
	n.file.Store(file)
	n.signer.Store(signer)
	n.reloadError.Store(nil)
	return nil
}

func (n *Node) warnings() []string {
	warnings := append(n.security.warnings(), n.file.Load().Gazetteer.Warnings()...)
	if warning := n.signer.Load().Warning(n.cfg.now()); warning != "" {
		warnings = append(warnings, warning)
	}
	warnings = append(warnings, n.database.warnings(n.file.Load().Database)...)
	if text := n.reloadError.Load(); text != nil {
		warnings = append(warnings, *text)
	}
	return warnings
}
