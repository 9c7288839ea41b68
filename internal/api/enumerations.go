package api

import (
	"reflect"
	"slices"
	"strings"
)

// An enumeration is a named set of words in the OpenAPI description.
type enumeration struct {
	name string
	// words are separated by commas, and fields, each SCHEMA.FIELD, by spaces.
	words, fields string
	// fixed promises that a field never holds another word. Any other enumeration may grow,
	// so its fields allow any text too, and a generated client accepts a newer site's answer.
	fixed bool
}

var enumerations = []enumeration{
	{name: "Severity", words: "Extreme,Severe,Moderate,Minor,Unknown", fixed: true,
		fields: "Alert.severity Entry.severity Incident.severity Incident.peak Warning.severity RelatedIncident.severity Timing.severity"},
	{name: "AlertState", words: "active,superseded,cancelled,expired", fields: "Alert.state"},
	{name: "IncidentState", words: "active,ended,closed", fields: "Incident.state RelatedIncident.state Warning.state"},
	{name: "SignatureVerdict", words: "verified,failed,unchecked", fields: "Alert.signature"},
	{name: "ProblemLevel", words: "error,warning", fields: "cap.Problem.level"},
	{name: "EntryKind", fields: "Entry.kind", words: "alert,copy,note,field,select,deselect,transfer,take-over,hand-over,merge,split,close,reopen," +
		"notification,start,view,retired,contact,site,staff,shelf,sensor,silence,database,draft,template,rota,override"},
	{name: "Precedence", words: "before,after,concurrent,same", fields: "Relation.relation Relation.order"},
	{name: "Proof", words: "causality,clocks", fields: "Relation.proof"},
	{name: "Measure", words: "reach,page,take,end", fields: "Timing.measure"},
	{name: "OperationResult", words: "granted,released,refused,pending,void,done", fields: "Outcome.result"},
	{name: "MinorityMode", words: "delay,cancel", fields: "Claim.mode"},
	{name: "SiteState", words: "active,uncertain,idle,joining", fields: "Site.state"},
	{name: "CopyState", words: "waiting,copying,ready,stopped", fields: "Database.state DatabaseCopy.state"},
	{name: "SensorState", words: "normal,raised,silent,faulty,no-limits,shelved,over", fields: "sensor.Status.state"},
	{name: "SensorTrend", words: "rising,falling,steady", fields: "sensor.Status.trend"},
	{name: "LimitKind", words: "above,below,rise,fall", fields: "Limit.kind"},
	{name: "SilenceState", words: "scheduled,in force,ended", fields: "Silence.state"},
	{name: "DraftKind", words: "alert,update,cancel,all-clear", fields: "Draft.kind"},
	{name: "SubmissionState", words: "waiting,sent,rejected,withdrawn,lapsed", fields: "Submission.state"},
	{name: "Role", words: "viewer,operator,issuer,admin", fields: "Member.role Appointment.role Session.role auth.Caller.role"},
	{name: "CredentialKind", words: "token,invitation,password", fields: "Member.credential"},

	// CAP's own are open too, since a site keeps an alert that breaks the schema.
	{name: "CapStatus", words: "Actual,Exercise,System,Test,Draft", fields: "Alert.status Entry.status Incident.status Draft.status"},
	{name: "CapMessageType", words: "Alert,Update,Cancel,Ack,Error", fields: "Alert.msgType Entry.msgType"},
	{name: "CapScope", words: "Public,Restricted,Private", fields: "Alert.scope Draft.scope"},
	{name: "CapSeverity", words: "Extreme,Severe,Moderate,Minor,Unknown", fields: "cap.Info.severity Draft.severity Limit.severity"},
	{name: "CapUrgency", words: "Immediate,Expected,Future,Past,Unknown", fields: "cap.Info.urgency Draft.urgency"},
	{name: "CapCertainty", words: "Observed,Likely,Possible,Unlikely,Unknown", fields: "cap.Info.certainty Draft.certainty"},
	{name: "CapCategory", words: "Geo,Met,Safety,Security,Rescue,Fire,Health,Env,Transport,Infra,CBRNE,Other", fields: "cap.Info.category Draft.category"},
	{name: "CapResponseType", words: "Shelter,Evacuate,Prepare,Execute,Avoid,Monitor,Assess,AllClear,None", fields: "cap.Info.responseType"},

	{name: "Quorum", words: "majority,all"},
	{name: "AlertOrder", words: "oldest,newest"},
	{name: "IncidentOrder", words: "oldest,newest,worst"},
	{name: "SensorOrder", words: "name,worst"},
	{name: "ListFormat", words: "json,geojson"},
	{name: "Separator", words: "comma,semicolon"},
	{name: "PageFormat", words: "json,html"},
}

// parameterTypes gives a query's parameters a JSON type or an enumeration, by NAME or, first, by
// OPERATION.NAME. The others are text. These enumerations are closed: a client only sends them.
var parameterTypes = map[string]string{
	"limit": "integer", "strict": "boolean", "brief": "boolean", "owned": "boolean", "history": "boolean", "geometry": "boolean",
	"severity": "Severity", "status": "CapStatus", "wait": "Quorum", "mode": "MinorityMode", "separator": "Separator",
	"state": "IncidentState", "listAlerts.state": "AlertState", "exportAlerts.state": "AlertState",
	"order": "IncidentOrder", "listAlerts.order": "AlertOrder", "exportAlerts.order": "AlertOrder", "listSensors.order": "SensorOrder",
	"listAlerts.format": "ListFormat", "listIncidents.format": "ListFormat", "getReport.format": "PageFormat",
}

func (s schemas) parameter(r route, name string) object {
	kind, found := parameterTypes[r.id+"."+name]
	if !found {
		kind, found = parameterTypes[name]
	}
	if i := slices.IndexFunc(enumerations, func(e enumeration) bool { return e.name == kind }); i >= 0 {
		return s.enumerate(enumerations[i])
	} else if !found {
		kind = "string"
	}
	return object{"type": kind}
}

func (s schemas) enumerate(e enumeration) object {
	s[e.name] = object{"type": "string", "enum": strings.Split(e.words, ",")}
	return reference(e.name)
}

func (s schemas) field(owner reflect.Type, field reflect.StructField, key string) object {
	// A field of an embedded type is listed under either type.
	names := []string{schemaName(owner) + "." + key}
	if len(field.Index) > 1 {
		names = append(names, schemaName(owner.Field(field.Index[0]).Type)+"."+key)
	}
	for _, e := range enumerations {
		if !slices.ContainsFunc(strings.Fields(e.fields), func(name string) bool { return slices.Contains(names, name) }) {
			continue
		}
		word := s.enumerate(e)
		if !e.fixed {
			// Go's generators would make a union of this, where the enumeration's own type holds any text.
			word = object{"anyOf": []object{word, {"type": "string"}}, "x-go-type": e.name}
		}
		if field.Type.Kind() == reflect.Slice {
			return object{"type": "array", "items": word}
		}
		return word
	}
	return s.of(field.Type)
}
