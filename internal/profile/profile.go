// Package profile checks alerts against the national profiles of CAP.
package profile

import (
	"fmt"
	"slices"
	"strings"

	"alertnet/cap"
)

// maxFindings bounds the errors, and apart from them the advice, listed for one alert.
const maxFindings = 200

type profile struct {
	name, title string
	// code is what Prepare adds. Any code that begins with anyVersion, if that is set, does as well.
	code, anyVersion string
	rules            func(*findings, *cap.Alert)
	codeRule         string
}

var profiles = []profile{
	{name: "ipaws", title: "IPAWS", code: "IPAWSv1.0", codeRule: "code", rules: ipaws},
	{name: "cap-cp", title: "CAP-CP", code: "profile:CAP-CP:0.4", anyVersion: "profile:CAP-CP:", codeRule: "rule 3", rules: canada},
	{name: "cap-au", title: "CAP-AU", code: australianCode, codeRule: "code", rules: australia},
}

func find(name string) (profile, error) {
	for _, p := range profiles {
		if strings.EqualFold(p.name, name) {
			return p, nil
		}
	}
	return profile{}, fmt.Errorf("%.40q is not a profile: want ipaws, cap-cp or cap-au", name)
}

// CheckName says whether there is such a profile. The empty name means none.
func CheckName(name string) error {
	if name == "" {
		return nil
	}
	_, err := find(name)
	return err
}

// Check lists what the profile forbids (level "error"), and then what it advises
// against ("warning"). The problems have no line. The empty name checks nothing,
// and the only error is an unknown name.
func Check(name string, a *cap.Alert) ([]cap.Problem, error) {
	p, err := find(name)
	if err != nil {
		return nil, CheckName(name)
	}
	f := findings{title: p.title}
	f.require(p.namedIn(a), p.codeRule, "add <code>%s</code>", p.code)
	p.rules(&f, a)
	return append(f.errors, f.advice...), nil
}

// CheckClaimed is Check for the named profile, and for every other whose code the alert bears.
func CheckClaimed(name string, a *cap.Alert) (problems []cap.Problem) {
	named, _ := find(name)
	for _, p := range profiles {
		if p.name == named.name || p.namedIn(a) {
			found, _ := Check(p.name, a)
			problems = append(problems, found...)
		}
	}
	return problems
}

// Prepare adds what the profile needs and nobody has to decide: its code. An empty or unknown name adds nothing.
func Prepare(name string, a *cap.Alert) {
	if p, err := find(name); err == nil && !p.namedIn(a) {
		a.Code = append(slices.Clip(a.Code), p.code)
	}
}

func (p profile) namedIn(a *cap.Alert) bool {
	return slices.ContainsFunc(a.Code, func(code string) bool {
		return code == p.code || p.anyVersion != "" && strings.HasPrefix(code, p.anyVersion)
	})
}

// findings collects the problems of one alert.
type findings struct {
	title          string
	place          string // the part being looked at, such as "info 2 (fr-CA): "
	errors, advice []cap.Problem
}

func (f *findings) require(met bool, rule, mend string, args ...any) {
	if !met {
		f.add(&f.errors, "error", rule, fmt.Sprintf(mend, args...))
	}
}

func (f *findings) advise(met bool, rule, mend string, args ...any) {
	if !met {
		f.add(&f.advice, "warning", rule, fmt.Sprintf(mend, args...))
	}
}

func (f *findings) add(list *[]cap.Problem, level, rule, mend string) {
	if len(*list) == maxFindings-1 {
		mend += " (further " + level + "s are not listed)"
	}
	if len(*list) < maxFindings {
		*list = append(*list, cap.Problem{Level: level, Message: fmt.Sprintf("%s %s: %s%s", f.title, rule, f.place, mend)})
	}
}

func (f *findings) eachInfo(a *cap.Alert, check func(*cap.Info)) {
	for i := range a.Info {
		if len(a.Info) > 1 {
			f.place = fmt.Sprintf("info %d: ", i+1)
			if language := a.Info[i].Language; language != "" {
				f.place = fmt.Sprintf("info %d (%.20s): ", i+1, language)
			}
		}
		check(&a.Info[i])
	}
	f.place = ""
}
