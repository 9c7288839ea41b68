package profile

import (
	"strings"

	"alertnet/cap"
)

const (
	australianCode   = "urn:oasis:names:tc:emergency:cap:1.2:profile:CAP-AU:1.0"
	australianEvents = "https://govshare.gov.au/xmlui/handle/10772/6495"
)

// australia holds OASIS's Australia Profile 1.0, which names its rules by element.
func australia(f *findings, a *cap.Alert) {
	f.require(is12(a), "alert", useVersion, a.Version)
	f.require(!lacksInfo(a), "info", addInfo)
	f.require(!lacksReferences(a), "references", addReferences)
	f.advise(strings.Contains(a.Sender, "@"), "sender", "use an address at the agency's domain, like warnings@example.gov.au")
	f.advise(a.Status != "Test", "status", "a Test is only logged, so use Exercise if people should see it")
	eventIn := map[string]string{}
	f.eachInfo(a, func(info *cap.Info) {
		f.require(sameSet(info.Category, a.Info[0].Category), "info", sameCategories)
		f.require(sameSet(info.EventCode, a.Info[0].EventCode), "info", sameEventCodes)
		language := strings.ToLower(info.Language)
		if _, seen := eventIn[language]; !seen {
			eventIn[language] = info.Event
		}
		f.require(info.Event == eventIn[language], "event", "keep to one <event> in each language: an earlier <info> has %.40q", eventIn[language])
		// Agencies name the list by its address or under the profile's own name.
		events := append(values(info.EventCode, australianEvents), valuesOfList(info.EventCode, australianCode)...)
		f.require(len(setOf(events)) == 1 && events[0] != "", "eventCode", "give exactly one event code named %s, such as flood", australianEvents)
		f.require(a.MsgType != "Cancel" || info.Effective.IsZero(), "effective", "leave <effective> out of a Cancel")
		f.require(len(info.Area) > 0, "area", addArea)
		f.advise(!info.Expires.IsZero(), "expires", addExpires)
		f.advise(info.SenderName != "", "senderName", addSenderName)
		f.advise(len(info.ResponseType) > 0, "responseType", addResponse)
		f.advise(info.Instruction != "", "instruction", addInstruction)
		f.advise(!lacksShape(info), "area", addShape)
		for _, area := range info.Area {
			f.advise(len(area.Geocode) > 0, "geocode", "give the area %q a geocode, such as its state's ISO 3166-2 code or a postcode", nameOf(area))
		}
	})
}
