package profile

import (
	"slices"
	"strings"

	"alertnet/cap"
)

const (
	canadianEvents    = "profile:CAP-CP:Event:"
	canadianLocations = "profile:CAP-CP:Location:"
)

// canada holds the CAP-CP Rule Set, with the numbers of Beta 0.4.
func canada(f *findings, a *cap.Alert) {
	f.require(!lacksInfo(a), "rule 5", addInfo)
	f.require(!lacksReferences(a), "rule 12", addReferences)
	f.advise(len(a.Info) == 0 || speaks(a, "en") && speaks(a, "fr"), "rule 6", "give the warning in both English and French")
	f.eachInfo(a, func(info *cap.Info) {
		events := valuesOfList(info.EventCode, canadianEvents)
		f.require(len(setOf(events)) <= 1, "rule 2", "keep one CAP-CP event code, and send each other event as an alert of its own")
		f.require(sameSet(events, valuesOfList(a.Info[0].EventCode, canadianEvents)), "rule 2", sameEventCodes)
		f.require(info.Language != "", "rule 6", "name the <language>, such as en-CA")
		f.require(len(events) > 0 && !slices.Contains(events, ""), "rule 8", "add an event code named %s0.4, such as flood", canadianEvents)
		for _, area := range info.Area {
			f.require(len(valuesOfList(area.Geocode, canadianLocations)) > 0, "rule 9",
				"give the area %q a geocode named %s0.3, with its Standard Geographical Classification code", nameOf(area), canadianLocations)
		}
		f.require(len(info.Area) > 0, "rule 10", addArea)
		f.advise(!info.Expires.IsZero(), "rule 13", addExpires)
		f.advise(info.SenderName != "", "rule 14", addSenderName)
		f.advise(len(info.ResponseType) > 0, "rule 15", addResponse)
		f.advise(info.Instruction != "", "rule 15", addInstruction)
		f.advise(!lacksShape(info), "rule 18", addShape)
	})
}

func speaks(a *cap.Alert, language string) bool {
	return slices.ContainsFunc(a.Info, func(info cap.Info) bool {
		main, _, _ := strings.Cut(info.Language, "-")
		return strings.EqualFold(main, language)
	})
}
