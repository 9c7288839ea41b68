package profile

import (
	"regexp"
	"slices"
	"unicode/utf8"

	"alertnet/cap"
)

var (
	sameEvent    = regexp.MustCompile(`^[A-Z]{3}$`)
	sameLocation = regexp.MustCompile(`^[0-9]{6}$`)
)

// ipaws holds OASIS's USA IPAWS Profile 1.0, which names its rules by element.
func ipaws(f *findings, a *cap.Alert) {
	f.require(is12(a), "alert", useVersion, a.Version)
	f.require(!lacksReferences(a), "references", addReferences)
	f.advise(a.MsgType != "Alert" || !lacksInfo(a), "info", "add an <info>, or there is nothing to broadcast")
	f.eachInfo(a, func(info *cap.Info) {
		f.require(sameSet(info.Category, a.Info[0].Category), "info", sameCategories)
		f.require(sameSet(info.EventCode, a.Info[0].EventCode), "info", sameEventCodes)
		events := values(info.EventCode, "SAME")
		f.require(len(events) == 1 && sameEvent.MatchString(events[0]), "eventCode",
			"give exactly one event code named SAME, of three capital letters, such as FLW")
		f.require(!info.Expires.IsZero(), "expires", addExpires)
		f.require(len(info.Area) > 0, "area", addArea)
		f.advise(!info.Effective.After(a.Sent) && !info.Onset.After(a.Sent), "effective and onset",
			"these times are ignored and the alert applies at once, so say in the text when the event begins")
		f.advise(info.Description != "", "description", "say in <description> what is happening")
		f.advise(info.Instruction != "", "instruction", addInstruction)
		ipawsParameters(f, info)
		for _, area := range info.Area {
			locations := values(area.Geocode, "SAME")
			f.advise(len(locations) > 0, "geocode", "give the area %q a geocode named SAME, which broadcast needs", nameOf(area))
			for _, location := range locations {
				f.require(sameLocation.MatchString(location), "geocode", "write the SAME location %.20q as six digits, such as 006113", location)
			}
		}
	})
}

func ipawsParameters(f *findings, info *cap.Info) {
	originators := values(info.Parameter, "EAS-ORG")
	f.advise(len(originators) > 0, "parameter", "add a parameter named EAS-ORG, such as CIV, if the alert is for radio and television")
	for _, originator := range originators {
		f.require(slices.Contains([]string{"CIV", "EAS", "PEP", "WXR"}, originator), "parameter", "make EAS-ORG one of CIV, EAS, PEP and WXR, not %.20q", originator)
	}
	for _, text := range values(info.Parameter, "CMAMtext") {
		f.require(utf8.RuneCountInString(text) <= 90, "parameter", "shorten CMAMtext to 90 characters")
	}
}
