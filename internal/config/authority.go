package config

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"alertnet/internal/alert"
	"alertnet/internal/profile"
	"alertnet/internal/signing"
)

// Authority says in whose name the site issues warnings. It is off without a Sender.
type Authority struct {
	Sender  string `yaml:"sender"`
	Name    string `yaml:"name"`
	Contact string `yaml:"contact"`
	// Languages are those that Compose offers side by side, the main one first.
	Languages []string `yaml:"languages"`
	// Profile is the one that every preview is checked against.
	Profile string `yaml:"profile"`
	// Approval makes a second issuer approve each public warning.
	Approval bool `yaml:"approval"`

	// Certificate and Key name the PEM files that sign the warnings.
	Certificate string `yaml:"certificate"`
	Key         string `yaml:"key"`
	// Chain was read from Certificate. The key is a secret, which only Signer reads.
	Chain []*x509.Certificate `yaml:"-"`
}

var languageTag = regexp.MustCompile(`^[a-zA-Z]{2,3}(-[a-zA-Z0-9]{1,8})*$`)

func (a *Authority) check(d *decoder) {
	inUse := a.Name+a.Contact+a.Profile+a.Certificate+a.Key != "" || len(a.Languages) > 0 || a.Approval
	if a.Sender == "" && inUse {
		d.blame("authority.sender", errors.New("is required: give the name that warnings are sent in, like warnings@example.org"))
	} else if strings.ContainsAny(a.Sender, ",<&") || strings.ContainsFunc(a.Sender, unicode.IsSpace) {
		d.blame("authority.sender", errors.New(`CAP allows no white space, ",", "<" or "&" here: want one like warnings@example.org`))
	}
	for i, language := range a.Languages {
		if !languageTag.MatchString(language) {
			d.blame(item("authority.languages", i), fmt.Errorf("%.40q is not a language tag: want one like en-GB or cy", language))
		} else if slices.ContainsFunc(a.Languages[:i], func(earlier string) bool { return strings.EqualFold(earlier, language) }) {
			d.blame(item("authority.languages", i), fmt.Errorf("%q is listed twice", language))
		}
	}
	d.blame("authority.profile", profile.CheckName(a.Profile))
	d.resolve(&a.Certificate)
	d.resolve(&a.Key)
	switch {
	case a.Certificate == "" && a.Key != "":
		d.blame("authority.key", errors.New("needs its certificate, in authority.certificate"))
	case a.Certificate != "" && a.Key == "":
		d.blame("authority.certificate", errors.New("needs its private key, in authority.key"))
	case a.Certificate != "":
		d.blame("authority.certificate", a.readChain())
	}
}

func (a *Authority) readChain() (err error) {
	if a.Chain, err = ReadCertificates(a.Certificate); err != nil {
		return err
	}
	return signing.CheckChain(a.Chain)
}

// Signer reads the key. It returns nil if the authority does not sign.
func (a *Authority) Signer() (*signing.Signer, error) {
	if a.Key == "" {
		return nil, nil
	}
	signer, err := signing.Load(a.Chain, a.Key)
	if err != nil {
		return nil, fmt.Errorf("authority.key: %w", err)
	}
	return signer, nil
}

// checkOwnSenders keeps sensors and Prometheus, whose alerts no issuer sends, from speaking for the authority.
func (f *File) checkOwnSenders(d *decoder) {
	switch sender := strings.ToLower(f.Authority.Sender); {
	case strings.HasPrefix(sender, alert.SensorSender):
		d.blame("authority.sender", fmt.Errorf("senders that begin with %s are the sites' sensors: choose another", alert.SensorSender))
	case strings.EqualFold(sender, cmp.Or(f.Prometheus.Sender, "prometheus")):
		d.blame("authority.sender", errors.New("the alerts from Prometheus have this sender, and no issuer sends those: change it or prometheus.sender"))
	}
}
