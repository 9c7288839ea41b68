package cap

import (
	"strconv"
	"strings"
	"time"
)

// timeForm says how a time was written, from worst to best.
type timeForm uint8

const (
	timeUnreadable timeForm = iota
	timeLoose               // some other spelling, with a zone
	timeLooseLocal          // some other spelling, with none
	timeLocal               // the schema's dateTime, with no zone
	timeSchema              // the schema's dateTime, with a fraction or Z
	timeExact               // 2026-03-01T04:05:06+01:00
)

const maxTimeText = 64

// time reads an element that holds a time, and gives the zero time if it cannot.
func (b *builder) time(e *element) time.Time {
	text := trim(e.raw)
	t, form := parseTime(text)
	// xmllint refuses white space before a time in the schemas before 1.2.
	indented := b.version != v12 && text != "" && isSpace(e.raw[0])
	if b.standardTime(text, form) && !indented {
		return t
	}
	repair := "read as " + formatTime(t)
	switch form {
	case timeUnreadable:
		repair = "left out"
	case timeLocal, timeLooseLocal:
		repair = "it has no time zone, so it is " + repair
	}
	const complaint = "<%s> %.40q is not a time of the form 2026-03-01T04:05:06+01:00"
	if b.version != v12 && !indented && (form >= timeLocal || farYear(text)) {
		b.warn(e.pos, complaint+"; %s", e.name, e.raw, repair)
	} else {
		b.invalid(e.pos, repair, complaint, e.name, e.raw)
	}
	return t
}

// farYear reports whether s is the schema's dateTime for a year before 1 or after 9999.
func farYear(s string) bool {
	s, negative := strings.CutPrefix(s, "-")
	digits := strings.IndexByte(s, '-')
	if digits < 4 || digits == 4 && !negative || digits > 9 || number(s[:digits]) < 1 || digits > 4 && s[0] == '0' {
		return false
	}
	_, form := parseDateTime("2000" + s[digits:])
	return form >= timeLocal
}

// standardTime reports whether this version's standard, which is stricter than
// its schema, allows the form. CAP 1.1 takes a fraction but not Z.
func (b *builder) standardTime(text string, form timeForm) bool {
	return form == timeExact || form == timeSchema && (b.version == v10 || b.version == v11 && !strings.HasSuffix(text, "Z"))
}

// parseTime never consults the local zone, so every site reads a time alike.
func parseTime(s string) (time.Time, timeForm) {
	t, form := parseDateTime(s)
	if form == timeUnreadable && len(s) <= maxTimeText {
		t, form = parseLooseTime(strings.TrimSpace(s))
	}
	if form == timeUnreadable || t.Year() > 9999 {
		return time.Time{}, timeUnreadable
	}
	return t, form
}

// number reads a run of digits, and gives -1 for anything else.
func number(s string) (n int) {
	for i := range len(s) {
		if !isDigit(s[i]) {
			return -1
		}
		n = n*10 + int(s[i]-'0')
	}
	return n
}

// parseDateTime reads the schema's dateTime, for years of four digits.
func parseDateTime(s string) (time.Time, timeForm) {
	if len(s) < 19 || s[4] != '-' || s[7] != '-' || s[10] != 'T' || s[13] != ':' || s[16] != ':' {
		return time.Time{}, timeUnreadable
	}
	year, month, day := number(s[:4]), number(s[5:7]), number(s[8:10])
	hour, minute, second := number(s[11:13]), number(s[14:16]), number(s[17:19])
	form, nanos, zone := timeExact, 0, s[19:]
	if len(zone) > 1 && zone[0] == '.' && isDigit(zone[1]) {
		rest := strings.TrimLeft(zone[1:], "0123456789")
		form, nanos, zone = timeSchema, number((zone[1:len(zone)-len(rest)] + "00000000")[:9]), rest
	}
	offset := 0
	switch {
	case zone == "":
		form = timeLocal
	case zone == "Z":
		form = timeSchema
	case len(zone) == 6 && (zone[0] == '+' || zone[0] == '-') && zone[3] == ':':
		hours, minutes := number(zone[1:3]), number(zone[4:])
		if offset = hours*60 + minutes; hours < 0 || minutes < 0 || minutes > 59 || offset > 14*60 {
			return time.Time{}, timeUnreadable
		}
		if zone[0] == '-' {
			offset = -offset
		}
	default:
		return time.Time{}, timeUnreadable
	}
	if year < 1 || month < 1 || month > 12 || day < 1 || min(hour, minute, second) < 0 || max(minute, second) > 59 ||
		hour > 24 || hour == 24 && minute+second+nanos > 0 ||
		day > 28 && day > time.Date(year, time.Month(month+1), 0, 0, 0, 0, 0, time.UTC).Day() {
		return time.Time{}, timeUnreadable
	}
	return time.Date(year, time.Month(month), day, hour, minute, second, nanos, zoneAt(offset)), form
}

func zoneAt(minutes int) *time.Location {
	if minutes == 0 {
		return time.UTC
	}
	return time.FixedZone("", minutes*60)
}

// parseLooseTime reads the spellings that have one meaning. It does not guess
// at 01/02/2026, or at a zone such as IST that names several.
func parseLooseTime(s string) (time.Time, timeForm) {
	if seconds, err := strconv.ParseUint(s, 10, 32); err == nil && len(s) == 10 && s[0] == '1' {
		return time.Unix(int64(seconds), 0).UTC(), timeLoose
	}
	s, offset, zoned := cutZone(strings.ToUpper(s))
	form := timeLooseLocal
	if zoned {
		form = timeLoose
	}
	if len(s) < 8 {
		return time.Time{}, timeUnreadable
	}
	if before, after, ok := strings.Cut(s, ", "); ok && len(before) >= 3 && strings.Contains("MON TUE WED THU FRI SAT SUN", before[:3]) {
		s = after
	}
	if s != "" && number(s[:min(4, len(s))]) > 0 {
		if s = strings.NewReplacer("/", "-", "T", " ").Replace(s); strings.HasSuffix(s, ":59:60") {
			s = s[:len(s)-2] + "59" // a leap second
		}
	}
	for _, layout := range [...]string{
		"2006-1-2 15:4:5", "2006-1-2 15:04", "2006-1-2", "2006-1-2 3:04:05 PM", "2006-1-2 3:04 PM", "2006.1.2 15:04:05",
		"20060102 150405", "20060102150405", "20060102 1504", "200601021504", "20060102 15:04:05",
		"2 Jan 2006 15:04:05", "2 Jan 2006 15:04", "2 January 2006 15:04:05", "2 January 2006 15:04",
		"2.1.2006 15:04:05", "2.1.2006 15:04", "Jan 2, 2006 15:04:05", "January 2, 2006 3:04 PM",
	} {
		if t, err := time.ParseInLocation(layout, s, zoneAt(offset)); err == nil && t.Year() > 0 {
			return t, form
		}
	}
	return time.Time{}, timeUnreadable
}

// cutZone takes Z, a zone's name, or an offset such as +01, +0100 or GMT+1 off the end of s.
func cutZone(s string) (rest string, minutes int, ok bool) {
	if sign := strings.LastIndexAny(s, "+-"); sign > 10 {
		hours, mins, colon := strings.Cut(strings.TrimSuffix(s[sign+1:], "Z"), ":")
		if !colon && len(hours) > 2 {
			hours, mins = hours[:len(hours)-2], hours[len(hours)-2:]
		}
		h, m := number(hours), number(mins)
		if hours == "" || len(hours) > 2 || len(mins) > 2 || h < 0 || h > 14 || m < 0 || m > 59 {
			return s, 0, false
		}
		if minutes = h*60 + m; s[sign] == '-' {
			minutes = -minutes
		}
		rest, _, _ = cutZoneName(strings.TrimSpace(s[:sign]))
		return rest, minutes, true
	}
	return cutZoneName(s)
}

func cutZoneName(s string) (rest string, minutes int, ok bool) {
	rest = strings.TrimRight(s, "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
	var hours int
	switch s[len(rest):] {
	case "Z", "UT", "UTC", "GMT", "WET":
	case "CET", "WEST":
		hours = 1
	case "CEST", "EET":
		hours = 2
	case "EEST":
		hours = 3
	case "JST":
		hours = 9
	case "AEST":
		hours = 10
	case "AEDT":
		hours = 11
	case "EDT": // the North American names, as RFC 822 fixes them
		hours = -4
	case "EST", "CDT":
		hours = -5
	case "CST", "MDT":
		hours = -6
	case "MST", "PDT":
		hours = -7
	case "PST":
		hours = -8
	default:
		return s, 0, false
	}
	return strings.TrimSpace(rest), hours * 60, true
}

// formatTime writes CAP 1.2's form, in which UTC is -00:00.
func formatTime(t time.Time) string {
	if _, offset := t.Zone(); offset == 0 || offset%60 != 0 || max(offset, -offset) > 14*3600 {
		return t.UTC().Format("2006-01-02T15:04:05") + "-00:00"
	}
	return t.Format("2006-01-02T15:04:05-07:00")
}
