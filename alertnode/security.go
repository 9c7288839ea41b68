package alertnode

import (
	"fmt"
	"net"
	"path/filepath"
	"strings"
	"time"

	"alertnet/internal/auth"
	"alertnet/internal/pki"
	"alertnet/internal/site"
)

type security struct {
	// bundle and https are nil without TLS on their ports. They may be the same.
	bundle, https *pki.Credentials
	guard         *auth.Guard
	// exposed says what --insecure has allowed.
	exposed []string
}

// secure loads the credentials, and refuses to listen beyond loopback without them.
func secure(cfg Config) (s security, err error) {
	if cfg.Bundle != "" {
		if s.bundle, err = pki.LoadBundle(cfg.Bundle); err != nil {
			return s, err
		}
		if holder := s.bundle.Holder(); holder != (pki.Holder{Kind: pki.Site, Name: cfg.ID}) {
			return s, fmt.Errorf("the bundle %s is for %s, not site %s: make one with 'alertnode tls issue %[3]s'", cfg.Bundle, holder, cfg.ID)
		}
	}
	publicHTTP := !isLoopback(cfg.HTTP)
	if cfg.HTTPSCert != "" {
		if s.https, err = pki.LoadKeyPair(cfg.HTTPSCert, cfg.HTTPSKey); err != nil {
			return s, err
		}
	} else if publicHTTP {
		s.https = s.bundle
	}
	tokens, err := site.TokenFile(cfg.DataDir).Open()
	if err != nil {
		return s, err
	}
	sessions, err := auth.OpenSessions(filepath.Join(cfg.DataDir, "sessions"))
	if err != nil {
		return s, err
	}
	host, _, _ := net.SplitHostPort(cfg.HTTP)
	s.guard = &auth.Guard{Tokens: tokens, Sessions: sessions, AnyHost: publicHTTP, Hosts: []string{host}}

	var commands []string
	if !isLoopback(cfg.Listen) && s.bundle == nil {
		s.exposed = append(s.exposed, fmt.Sprintf("the peer port %s has no TLS", cfg.Listen))
	}
	if publicHTTP && s.https == nil {
		s.exposed = append(s.exposed, fmt.Sprintf("the HTTP port %s has no TLS", cfg.HTTP))
	}
	if len(s.exposed) > 0 {
		commands = append(commands, fmt.Sprintf("run 'alertnode tls init' once and 'alertnode tls issue %s', and pass the file as --bundle", cfg.ID))
	}
	if publicHTTP && !tokens.On() {
		s.exposed = append(s.exposed, fmt.Sprintf("the HTTP port %s asks for no token", cfg.HTTP))
		commands = append(commands, fmt.Sprintf("run 'alertnode token add NAME --role admin --data %s'", cfg.DataDir))
	}
	if len(s.exposed) > 0 && !cfg.Insecure {
		return s, fmt.Errorf("refusing to listen beyond loopback, since %s: %s; or pass --insecure", strings.Join(s.exposed, " and "), strings.Join(commands, "; "))
	}
	return s, nil
}

func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback()
}

func (s security) warnings() (warnings []string) {
	if len(s.exposed) > 0 {
		warnings = append(warnings, "running with --insecure: "+strings.Join(s.exposed, " and "))
	}
	for i, credentials := range []*pki.Credentials{s.bundle, s.https} {
		if credentials == nil || i > 0 && credentials == s.bundle {
			continue
		}
		if warning := credentials.Warning(time.Now()); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	if err := s.guard.Tokens.Problem(); err != nil {
		warnings = append(warnings, err.Error())
	}
	return warnings
}
