package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"alertnet/internal/pki"
	"alertnet/internal/refusal"
)

func tlsCommands() []command {
	return []command{
		authorityCommand("init", "Make the network's certificate authority", pki.Authority.Create,
			"made the authority in %s. No site needs its key: keep that safe. Next: alertnode tls issue ID"),
		{
			name: "tls issue", args: "ID...", summary: "Make the certificate bundle of a site, or of a sender of raw CAP",
			about:   "A bundle is one secret file, ID.pem, for `alertnode run --bundle`. A running site notices a new one.",
			example: "alertnode tls issue north --host north.example.org\nalertnode tls issue --client gauge-house",
			setup:   setupIssue,
		},
		authorityCommand("rotate", "Start to replace the authority's key", pki.Authority.Rotate,
			"%s has a new key. Give every site a new bundle and every client the new ca.pem, then: alertnode tls retire"),
		authorityCommand("retire", "Finish a rotation: stop trusting the old key", pki.Authority.Retire,
			"%s has dropped the old key. Each site trusts it until it gets one more new bundle: alertnode tls issue ID"),
	}
}

func (s *session) authorityFlag() *string {
	return s.flags.String("authority", "authority", "`DIR`: the authority's directory")
}

func authorityCommand(verb, summary string, change func(pki.Authority) error, done string) command {
	return command{
		name: "tls " + verb, summary: summary, example: "alertnode tls " + verb + " --authority /media/safe/authority",
		setup: func(s *session) action {
			dir := s.authorityFlag()
			return func([]string) error {
				if verb != "init" {
					if err := checkAuthority(*dir); err != nil {
						return err
					}
				}
				if err := change(pki.Authority(*dir)); err != nil {
					return err
				}
				s.say(done, *dir)
				return nil
			}
		},
	}
}

func checkAuthority(dir string) error {
	if _, err := os.Stat(filepath.Join(dir, pki.KeyFile)); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no authority in %s: name its directory with --authority, or make one with `alertnode tls init`", dir)
	}
	return nil
}

func setupIssue(s *session) action {
	var request pki.Request
	s.flags.StringSliceVar(&request.Hosts, "host", nil, "a `NAME` or IP address under which browsers and clients reach the site (repeatable)")
	forClient := s.flags.Bool("client", false, "for a client that only sends raw CAP")
	s.durationFlag(&request.Lifetime, "lifetime", 0, "the `DURATION` for which it is valid (default 730d)")
	file := s.flags.StringP("output", "o", "", "write to `FILE` (default ID.pem)")
	dir := s.authorityFlag()
	return func(ids []string) error {
		if len(ids) > 1 && (*file != "" || len(request.Hosts) > 0) {
			return usagef("--host and --output describe one site, so give one ID")
		}
		if request.Kind = pki.Site; *forClient {
			request.Kind = pki.Client
		}
		for _, id := range ids {
			if err := refusal.CheckSiteID(id); err != nil {
				return usagef("%v", err)
			}
		}
		if err := checkAuthority(*dir); err != nil {
			return err
		}
		for _, request.Name = range ids {
			path := cmp.Or(*file, request.Name+".pem")
			expires, err := pki.Authority(*dir).Issue(path, request)
			if err != nil {
				return err
			}
			s.say("wrote %s, the secret bundle of %s %s, valid until %s", path, request.Kind, request.Name, when(expires))
		}
		return nil
	}
}
