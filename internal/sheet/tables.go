package sheet

import (
	"slices"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/model"
)

// Scripts rely on the headings and their order: add columns at the end.

// Alerts has a row for each alert, in the words of its worst info block.
var Alerts = Table[model.Alert]{
	`id incident warning sender identifier sent_utc received_utc expires_utc origin type status scope state severity
	urgency certainty hazards event headline area language description instruction note`,
	func(a model.Alert) []any {
		info, areas := worstInfo(a.Alert), []string{}
		for _, block := range a.Info {
			for _, area := range block.Area {
				if block.Language == info.Language && area.AreaDesc != "" && !slices.Contains(areas, area.AreaDesc) {
					areas = append(areas, area.AreaDesc)
				}
			}
		}
		return []any{
			a.ID, a.Incident, a.Warning, a.Sender, a.Identifier, a.Sent, a.Received, a.Expires, a.Origin, a.MsgType, a.Status, a.Scope, a.State, a.Severity,
			info.Urgency, info.Certainty, a.Hazards, info.Event, info.Headline, areas, info.Language, info.Description, info.Instruction, a.Note,
		}
	},
}

func worstInfo(a *cap.Alert) cap.Info {
	if len(a.Info) == 0 {
		return cap.Info{}
	}
	return slices.MaxFunc(a.Info, func(x, y cap.Info) int {
		first, _ := alert.ParseSeverity(x.Severity)
		second, _ := alert.ParseSeverity(y.Severity)
		return int(first) - int(second)
	})
}

// Incidents has a row for each incident.
var Incidents = Table[model.Incident]{
	"id state severity peak status title area hazards start_utc end_utc updated_utc alerts owner owner_site orphaned related",
	func(in model.Incident) []any {
		var owner model.Owner
		if in.Owner != nil {
			owner = *in.Owner
		}
		return []any{in.ID, in.State, in.Severity, in.Peak, in.Status, in.Title, in.Area, in.Hazards, in.Start, in.End, in.Updated, in.Count, owner.By, owner.Site, owner.Orphaned, in.Related}
	},
}
