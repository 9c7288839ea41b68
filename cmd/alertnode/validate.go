package main

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"slices"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/config"
	"alertnet/internal/display"
	"alertnet/internal/model"
	"alertnet/internal/profile"
)

// A validation is one line of `validate --json`.
type validation struct {
	File     string        `json:"file"`
	OK       bool          `json:"ok"`
	Alerts   []model.Alert `json:"alerts"`
	Problems []cap.Problem `json:"problems"`
	// faults says, by ID, what is wrong with each alert that can be read and yet fails.
	faults map[string]string
}

func validateCommand() command {
	return command{
		name: "validate", args: "FILE|DIR|-...", summary: "Check CAP files as a site would read them",
		about:   "It needs no site. A warning is something that was repaired. It exits 1 if any alert is\nrefused or breaks a rule of --profile, or if --trust finds a signature that does not hold.",
		example: "alertnode validate --strict samples/alerts/flood.xml",
		setup: func(s *session) action {
			var options cap.Options
			s.flags.BoolVar(&options.Strict, "strict", false, "refuse whatever the OASIS schema refuses")
			trust := s.flags.StringArray("trust", nil, "check signatures against the certificates in `FILE` (repeatable)")
			profileName := s.flags.String("profile", "", "also check the rules of the national profile `NAME`: ipaws, cap-cp or cap-au")
			s.jsonFlag()
			return func(paths []string) error { return s.validate(paths, options, *trust, *profileName) }
		},
	}
}

func (s *session) validate(paths []string, options cap.Options, trust []string, profileName string) error {
	if err := profile.CheckName(profileName); err != nil {
		return usagef("--profile: %v", err)
	}
	var trusted []*x509.Certificate
	for _, path := range trust {
		certificates, err := config.ReadCertificates(path)
		if err != nil {
			return fmt.Errorf("--trust: %w", err)
		}
		trusted = append(trusted, certificates...)
	}
	var outcome error
	for in := range s.read(s.expand(paths), false) {
		v := judge(in, options, trusted)
		v.checkProfile(profileName)
		if !v.OK {
			outcome = exit{status: exitFailed}
		}
		if !s.json {
			s.printValidation(v)
		} else if err := s.printJSON(v); err != nil {
			return err
		}
	}
	return outcome
}

func judge(in input, options cap.Options, trusted []*x509.Certificate) validation {
	v := validation{File: in.name, Alerts: []model.Alert{}, Problems: []cap.Problem{}, faults: map[string]string{}}
	var result cap.Result
	err := in.err
	if err == nil {
		result, err = cap.Read(in.data, options)
	}
	if v.Problems = append(v.Problems, result.Problems...); err != nil && !slices.ContainsFunc(v.Problems, isError) {
		v.Problems = append(v.Problems, asProblem(err))
	}
	for _, document := range result.Documents {
		a := model.Alert{ID: alert.Identify(document.Alert).String(), Alert: document.Alert}
		if a.Signed {
			verdict, why := cap.Verify(document.Bytes, trusted)
			if a.Signature = string(verdict); why != nil {
				a.SignatureReason = why.Error()
			}
			if verdict == cap.Failed && len(trusted) > 0 {
				v.Problems = append(v.Problems, asProblem(fmt.Errorf("the signature of %s failed: %w", a.Identifier, why)))
				v.faults[a.ID] = "not trusted"
			}
		}
		v.Alerts = append(v.Alerts, a)
	}
	v.OK = !slices.ContainsFunc(v.Problems, isError)
	return v
}

// checkProfile adds the findings of a profile whose name has been checked.
func (v *validation) checkProfile(name string) {
	for _, a := range v.Alerts {
		findings, _ := profile.Check(name, a.Alert)
		for _, finding := range findings {
			if len(v.Alerts) > 1 {
				finding.Message = a.Identifier + ": " + finding.Message
			}
			v.Problems = append(v.Problems, finding)
		}
		if slices.ContainsFunc(findings, isError) {
			v.OK, v.faults[a.ID] = false, cmp.Or(v.faults[a.ID], "breaks the profile")
		}
	}
}

func (s *session) printValidation(v validation) {
	for _, p := range v.Problems {
		s.say("%s", locate(v.File, p))
	}
	for _, a := range v.Alerts {
		traits := joined("CAP "+a.Version, messageType(a.Alert), severity(a.Alert))
		if a.Signed {
			traits += ", signature " + a.Signature
		}
		s.say("%s: %s: %s (%s)", v.File, cmp.Or(v.faults[a.ID], "ok"), display.Headline(a.Alert), traits)
	}
}
