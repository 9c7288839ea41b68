package cap

import "time"

// Alert is one CAP message of any version. Text is trimmed at both ends, and
// enumerations carry the spelling of CAP 1.2. Read never leaves References or
// Info nil, so both are arrays in JSON.
//
// The strings of an alert that was read may share one copy of its document:
// clone any, other than Identifier and Sender, that will outlive the alert.
type Alert struct {
	Version     string      `json:"version"` // "1.0", "1.1" or "1.2"
	Identifier  string      `json:"identifier"`
	Sender      string      `json:"sender"`
	Sent        time.Time   `json:"sent,omitzero"`
	Status      string      `json:"status"`
	MsgType     string      `json:"msgType"`
	Source      string      `json:"source,omitempty"`
	Scope       string      `json:"scope,omitempty"`
	Restriction string      `json:"restriction,omitempty"`
	Addresses   []string    `json:"addresses,omitempty"`
	Code        []string    `json:"code,omitempty"`
	Note        string      `json:"note,omitempty"`
	References  []Reference `json:"references"`
	Incidents   []string    `json:"incidents,omitempty"`
	Signed      bool        `json:"signed"` // it has a signature; Verify says whether that holds
	Info        []Info      `json:"info"`
}

// Reference names an earlier message. Compare Sent as an instant.
type Reference struct {
	Sender     string    `json:"sender"`
	Identifier string    `json:"identifier"`
	Sent       time.Time `json:"sent,omitzero"`
}

// Info describes the event in one language or for one band of intensity.
// An absent time is the zero time.
type Info struct {
	Language     string     `json:"language,omitempty"` // Read gives "en-US" where none is named
	Category     []string   `json:"category,omitempty"`
	Event        string     `json:"event"`
	ResponseType []string   `json:"responseType,omitempty"`
	Urgency      string     `json:"urgency"`
	Severity     string     `json:"severity"`
	Certainty    string     `json:"certainty"`
	Audience     string     `json:"audience,omitempty"`
	EventCode    []Pair     `json:"eventCode,omitempty"`
	Effective    time.Time  `json:"effective,omitzero"`
	Onset        time.Time  `json:"onset,omitzero"`
	Expires      time.Time  `json:"expires,omitzero"`
	SenderName   string     `json:"senderName,omitempty"`
	Headline     string     `json:"headline,omitempty"`
	Description  string     `json:"description,omitempty"`
	Instruction  string     `json:"instruction,omitempty"`
	Web          string     `json:"web,omitempty"`
	Contact      string     `json:"contact,omitempty"`
	Parameter    []Pair     `json:"parameter,omitempty"`
	Resource     []Resource `json:"resource,omitempty"`
	Area         []Area     `json:"area,omitempty"`
}

// Pair is an event code, a parameter or a geocode.
type Pair struct {
	ValueName string `json:"valueName"`
	Value     string `json:"value"`
}

// Resource is a file that goes with an Info, linked or embedded.
type Resource struct {
	ResourceDesc string `json:"resourceDesc"`
	MimeType     string `json:"mimeType,omitempty"`
	Size         int64  `json:"size,omitempty"` // bytes; 0 if not given
	URI          string `json:"uri,omitempty"`
	DerefURI     string `json:"derefUri,omitempty"` // the content, still in base64
	Digest       string `json:"digest,omitempty"`
}

// Area is the union of its polygons, circles and geocodes.
type Area struct {
	AreaDesc string    `json:"areaDesc"`
	Polygon  []Polygon `json:"polygon,omitempty"`
	Circle   []Circle  `json:"circle,omitempty"`
	Geocode  []Pair    `json:"geocode,omitempty"`
	Altitude *float64  `json:"altitude,omitempty"` // feet
	Ceiling  *float64  `json:"ceiling,omitempty"`  // feet
}

// Point is a WGS 84 position in degrees.
type Point struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
}

// Polygon is a ring whose last point is its first. One that Read gives is
// closed and in range, but may cross itself or 180°, or enclose nothing.
type Polygon []Point

// Circle is the area within Radius of Center. A radius of zero is a point.
type Circle struct {
	Center Point   `json:"center"`
	Radius float64 `json:"radius"` // km
}
