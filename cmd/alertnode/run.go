package main

import (
	"cmp"
	"context"
	"errors"
	"net"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"

	"github.com/sirupsen/logrus"

	"alertnet/alertnode"
	"alertnet/internal/refusal"
	"alertnet/internal/version"
)

const (
	loopback = "127.0.0.1"
	// httpOffset is how far above the peer port the API listens by default.
	httpOffset = 1000
	maxPort    = 65535
)

// A launch holds the flags of run.
type launch struct {
	alertnode.Config
	port     int
	host     string
	peers    []string
	logJSON  bool
	logLevel string
}

func runCommand() command {
	return command{
		name: "run", summary: "Run a site",
		about: "Give every founding site the others' IDs. A link works if either end has the other's address.\n" +
			"SIGTERM or Ctrl-C stops the site cleanly, and SIGHUP reloads its configuration.",
		example: "alertnode run --id 1 --port 7001 --peer 2=127.0.0.1:7002 --peer 3=127.0.0.1:7003",
		setup: func(s *session) action {
			l, f := new(launch), s.flags
			f.StringVar(&l.ID, "id", "", "this site's `ID`: a short name or number")
			f.IntVar(&l.port, "port", 7001, "the port `N` for peers and raw CAP; 0 picks a free one")
			f.StringSliceVar(&l.peers, "peer", nil, "another site, as `ID[=HOST:PORT]` (repeatable)")
			f.StringVar(&l.DataDir, "data", "", "keep the store in `DIR` (default ./alertnode-ID)")
			f.StringVar(&l.HTTP, "http", "", "serve the API and the console on `ADDR` (default: loopback, --port plus 1000)")
			f.StringVar(&l.ConfigFile, "config", "", "read sensors, feeds and receivers from this YAML `FILE`")
			f.StringVar(&l.host, "listen", loopback, "listen for peers on `HOST`; 0.0.0.0 is every interface")
			f.StringVar(&l.Timing, "timing", "lan", "the `PRESET` for noticing a dead site: lan or wan, the same at every site")
			f.StringVar(&l.Bundle, "bundle", "", "use mutual TLS, with the `FILE` that \"alertnode tls issue\" made")
			f.StringVar(&l.HTTPSCert, "https-cert", "", "serve HTTPS with your own certificate `FILE`")
			f.StringVar(&l.HTTPSKey, "https-key", "", "the key `FILE` of --https-cert")
			f.BoolVar(&l.Insecure, "insecure", false, "listen beyond loopback without TLS and credentials")
			f.BoolVar(&l.logJSON, "log-json", false, "log JSON lines")
			f.StringVar(&l.logLevel, "log-level", "info", "log from this `LEVEL` up: debug, info, warn or error")
			return func([]string) error {
				err := cmp.Or(s.required("id"), s.oneOf("timing", "lan", "wan"), s.oneOf("log-level", "debug", "info", "warn", "error"))
				if err != nil {
					return err
				}
				if err := l.resolve(); err != nil {
					return err
				}
				return s.serve(l)
			}
		},
	}
}

// resolve turns the flags into the Config.
func (l *launch) resolve() (err error) {
	if err := refusal.CheckSiteID(l.ID); err != nil {
		return usagef("--id: %v", err)
	}
	if (l.HTTPSCert == "") != (l.HTTPSKey == "") {
		return usagef("--https-cert and --https-key go together")
	}
	if l.port < 0 || l.port > maxPort {
		return usagef("--port %d: want 0 to %d", l.port, maxPort)
	}
	if _, _, err := net.SplitHostPort(l.host); err == nil {
		return usagef("--listen %q: give the host alone, and the port as --port", l.host)
	}
	l.DataDir = cmp.Or(l.DataDir, "alertnode-"+l.ID)
	l.Listen = net.JoinHostPort(cmp.Or(strings.Trim(l.host, "[]"), loopback), strconv.Itoa(l.port))
	switch {
	case l.HTTP != "":
	case l.port == 0:
		l.HTTP = "0"
	case l.port+httpOffset > maxPort:
		return usagef("--port %d leaves no port %d above it for the API: give --http", l.port, httpOffset)
	default:
		l.HTTP = strconv.Itoa(l.port + httpOffset)
	}
	address, ok := hostPort(l.HTTP)
	if !ok {
		return usagef("--http %q: want HOST:PORT or a port", l.HTTP)
	}
	l.HTTP = address
	l.Peers, err = parsePeers(l.peers, l.ID)
	return err
}

// hostPort reads an address, in which a port alone is on loopback.
func hostPort(text string) (string, bool) {
	if !strings.Contains(text, ":") {
		text = ":" + text
	}
	host, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	return net.JoinHostPort(cmp.Or(host, loopback), port), err == nil && !strings.ContainsAny(host, "/ ")
}

// parsePeers leaves the site itself out, so that every site can be given the same list.
func parsePeers(flags []string, self string) (map[string]string, error) {
	peers := map[string]string{}
	for _, flag := range flags {
		id, address, direct := strings.Cut(strings.TrimSpace(flag), "=")
		if !direct && strings.Contains(id, ":") {
			return nil, usagef("--peer %q: put the site's ID first, as in --peer 2=%s", flag, id)
		}
		if err := refusal.CheckSiteID(id); err != nil {
			return nil, usagef("--peer %q: %v", flag, err)
		}
		if direct {
			var ok bool
			if address, ok = hostPort(address); !ok || strings.HasSuffix(address, ":0") {
				return nil, usagef("--peer %q: want ID=HOST:PORT, with the --port of that site", flag)
			}
		}
		if earlier := peers[id]; earlier != "" && address != "" && earlier != address {
			return nil, usagef("--peer %s is given twice, as %s and %s: each site needs an ID of its own", id, earlier, address)
		}
		peers[id] = cmp.Or(address, peers[id])
	}
	delete(peers, self)
	return peers, nil
}

func (l *launch) logger(s *session) *logrus.Logger {
	log := logrus.New()
	log.SetOutput(s.stderr)
	log.SetFormatter(&logrus.TextFormatter{FullTimestamp: true})
	if l.logJSON {
		log.SetFormatter(&logrus.JSONFormatter{})
	}
	if level, err := logrus.ParseLevel(l.logLevel); err == nil {
		log.SetLevel(level)
	}
	return log
}

func (s *session) serve(l *launch) error {
	// Signals are caught before the start, which can be long, so that none kills a site that is opening its store.
	defer s.interruptible()()
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	log := l.logger(s)
	l.Log = log
	err := l.serveUntil(s.ctx, hangups, log)
	if err != nil && l.logJSON {
		log.Error(err)
		return exit{status: exitFailed}
	}
	return err
}

func (l *launch) serveUntil(ctx context.Context, hangups <-chan os.Signal, log *logrus.Logger) error {
	node, err := alertnode.StartContext(ctx, l.Config)
	if errors.Is(err, context.Canceled) {
		log.Info("stopped while starting")
		return nil
	}
	if err != nil {
		return err
	}
	log.WithFields(logrus.Fields{
		"site": l.ID, "listen": node.PeerAddr(), "http": node.URL(), "data": l.DataDir, "version": version.String(),
	}).Info("site is running")
	for {
		select {
		case <-hangups:
			if err := node.Reload(); err != nil {
				log.WithError(err).Error("reload failed; the old configuration keeps running")
			} else {
				log.Info("reloaded")
			}
		case <-node.Done():
			return node.Close()
		case <-ctx.Done():
			log.Info("stopping")
			return node.Close()
		}
	}
}
