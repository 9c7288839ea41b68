package profile

import (
	"maps"
	"slices"
	"strings"

	"alertnet/cap"
)

// The mends that several profiles share.
const (
	useVersion     = "write the alert as CAP 1.2, not %s"
	addInfo        = "add an <info>, which every public Alert, Update and Cancel needs"
	addReferences  = "list in <references> every earlier message that has not expired"
	sameCategories = "give it the same categories as the first <info>, or send it as an alert of its own"
	sameEventCodes = "give it the same event codes as the first <info>, or send it as an alert of its own"
	addArea        = "add an <area>"
	addExpires     = "say in <expires> when the warning ends"
	addSenderName  = "give the authority's public name in <senderName>"
	addResponse    = "add a <responseType>, such as Evacuate or Monitor"
	addInstruction = "say in <instruction> what people should do"
	addShape       = "add a <polygon> or <circle>, which is more exact than a geocode"
)

// is12 counts an alert that is yet to be written, and so has no version.
func is12(a *cap.Alert) bool { return a.Version == "" || a.Version == "1.2" }

func followsUp(a *cap.Alert) bool { return a.MsgType == "Update" || a.MsgType == "Cancel" }

func lacksReferences(a *cap.Alert) bool { return followsUp(a) && len(a.References) == 0 }

func lacksInfo(a *cap.Alert) bool {
	return len(a.Info) == 0 && (a.MsgType == "Alert" || followsUp(a)) && a.Scope != "Restricted" && a.Scope != "Private"
}

func lacksShape(info *cap.Info) bool {
	return len(info.Area) > 0 && !slices.ContainsFunc(info.Area, func(a cap.Area) bool { return len(a.Polygon)+len(a.Circle) > 0 })
}

func setOf[T comparable](list []T) map[T]bool {
	set := map[T]bool{}
	for _, item := range list {
		set[item] = true
	}
	return set
}

func sameSet[T comparable](a, b []T) bool { return maps.Equal(setOf(a), setOf(b)) }

// values returns those of the pairs that have this name.
func values(pairs []cap.Pair, name string) (found []string) {
	for _, p := range pairs {
		if p.ValueName == name {
			found = append(found, p.Value)
		}
	}
	return found
}

// valuesOfList returns those from any version of a list, whose name ends in its version.
func valuesOfList(pairs []cap.Pair, prefix string) (found []string) {
	for _, p := range pairs {
		if strings.HasPrefix(p.ValueName, prefix) {
			found = append(found, p.Value)
		}
	}
	return found
}

// nameOf shortens a description, which may list dozens of places.
func nameOf(area cap.Area) string {
	if name := []rune(area.AreaDesc); len(name) > 60 {
		return string(name[:60]) + "…"
	}
	return area.AreaDesc
}
