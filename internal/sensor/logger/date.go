package logger

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"alertnet/internal/sensor/query"
)

var (
	errNoTime        = errors.New("is not a date and time like 2026-03-01 04:05:06")
	errAmbiguousDate = errors.New("is ambiguous: set date_order to dmy, mdy or ymd in the rule's csv section")

	dateOrders = []string{"dmy", "mdy", "ymd"}
	dottedDate = regexp.MustCompile(`^\d\d?\. ?\d\d?\. ?\d\d`)
	weekday    = regexp.MustCompile(`^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*\.?,? +`)
	compact    = regexp.MustCompile(`^(20\d\d)(\d\d)(\d\d)(?:[T _]?(\d\d)(\d\d)?(\d\d)?(Z|[+-]\d{4})?)?$`)
	dateForm   = regexp.MustCompile(`^(\d{1,4}|\pL{3,9})(?:ST|ND|RD|TH)?[-/., ]+(\d\d?|\pL{3,9})(?:ST|ND|RD|TH)?[-/., ]+(\d{1,4})\.?(?:[T_, ]+(.*))?$`)
	clockForm  = regexp.MustCompile(`^(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,](\d{1,9}))?)? ?(?:([AP])\.?M\.?)? ?(.*)$`)
	offsetForm = regexp.MustCompile(`^(?:Z|UTC|GMT)?(?: ?([+-])(\d\d?):?([0-5]\d)?(?: [A-Z]{3,5})?)?$`)
)

// monthNames has each month's English, German, French, Spanish and Dutch names; a start of three letters will do.
var monthNames = []string{
	"JANUARY JANUAR JANVIER ENERO JANUARI", "FEBRUARY FEBRUAR FÉVRIER FEBRERO FEBRUARI", "MARCH MÄRZ MRZ MARS MARZO MAART MRT",
	"APRIL AVRIL ABRIL", "MAY MAI MAYO MEI", "JUNE JUNI JUIN JUNIO", "JULY JULI JUILLET JULIO", "AUGUST AOÛT AGOSTO AUGUSTUS",
	"SEPTEMBER SEPTEMBRE SEPTIEMBRE", "OCTOBER OKTOBER OCTOBRE OCTUBRE", "NOVEMBER NOVEMBRE NOVIEMBRE", "DECEMBER DEZEMBER DÉCEMBRE DICIEMBRE",
}

// A stamp is a date and time as written, before the order of the date's parts is known.
type stamp struct {
	parts  [3]string
	dotted bool
	clock  time.Duration
	// zone is what follows the time of day.
	zone string
}

func parseStamp(text string) (stamp, bool) {
	text = weekday.ReplaceAllString(strings.ToUpper(strings.Join(strings.Fields(text), " ")), "")
	if m := compact.FindStringSubmatch(text); m != nil {
		text = m[1] + "-" + m[2] + "-" + m[3] + " " + (m[4] + "00")[:2] + ":" + (m[5] + "00")[:2] + ":" + (m[6] + "00")[:2] + m[7]
	}
	date := dateForm.FindStringSubmatch(text)
	if date == nil {
		return stamp{}, false
	}
	s := stamp{parts: [3]string(date[1:4]), dotted: dottedDate.MatchString(text)}
	if date[4] == "" {
		return s, true
	}
	clock := clockForm.FindStringSubmatch(date[4])
	if clock == nil {
		return stamp{}, false
	}
	hour, minute, second := whole(clock[1]), whole(clock[2]), whole(clock[3])
	if clock[5] != "" && hour > 12 || minute > 59 || second > 60 {
		return stamp{}, false
	}
	if clock[5] != "" {
		hour %= 12
	}
	if clock[5] == "P" {
		hour += 12
	}
	s.clock = time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(whole((clock[4] + "000000000")[:9]))
	s.zone = clock[6]
	return s, s.clock <= 24*time.Hour
}

// whole reads digits that a pattern has matched; anything else gives 0.
func whole(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func month(part string) time.Month {
	if n := whole(part); n != 0 {
		return time.Month(n)
	}
	return time.Month(1 + slices.IndexFunc(monthNames, func(names string) bool { return strings.Contains(" "+names, " "+part) }))
}

// day returns the date that the parts make in this order, if they make one.
func (s stamp) day(order string) (time.Time, bool) {
	part := func(letter byte) string { return s.parts[strings.IndexByte(order, letter)] }
	year, m, d := whole(part('y')), month(part('m')), whole(part('d'))
	if len(part('y')) == 2 {
		year += 2000
	}
	day := time.Date(year, m, d, 0, 0, 0, 0, time.UTC)
	return day, year >= 1900 && len(part('d')) <= 2 && day.Month() == m && day.Day() == d
}

func (s stamp) orders() []string {
	return slices.DeleteFunc(slices.Clone(dateOrders), func(order string) bool { _, valid := s.day(order); return !valid })
}

func isDate(cell string) bool {
	s, ok := parseStamp(cell)
	return ok && len(s.orders()) > 0
}

func fixedZone(text string) (*time.Location, bool) {
	m := offsetForm.FindStringSubmatch(text)
	if m == nil || text == "" || whole(m[2]) > 14 {
		return nil, false
	}
	seconds := whole(m[2])*3600 + whole(m[3])*60
	if m[1] == "-" {
		seconds = -seconds
	}
	return time.FixedZone("", seconds), true
}

// A calendar reads the times of one file.
type calendar struct {
	zone *time.Location
	// orders are those that fit every date in the file, or the one that the rule states.
	orders []string
	stated bool
}

func learnCalendar(rows []record, l layout, o Options) calendar {
	c := calendar{zone: l.zone, orders: []string{strings.ToLower(o.DateOrder)}, stated: o.DateOrder != ""}
	if c.stated {
		return c
	}
	c.orders = slices.Clone(dateOrders)
	for _, row := range rows {
		// A date that starts with its year, or names its month, says nothing about the others.
		if s, ok := parseStamp(l.stamp(row)); ok && !row.unended || ok && s.clock > 0 {
			if fitting := s.orders(); len(fitting) > 0 && !s.explicit() {
				c.orders = slices.DeleteFunc(c.orders, func(order string) bool { return !slices.Contains(fitting, order) })
			}
		}
	}
	return c
}

func (s stamp) explicit() bool {
	return len(s.parts[0]) == 4 || whole(s.parts[0]) == 0 || whole(s.parts[1]) == 0
}

func (c calendar) day(s stamp) (time.Time, error) {
	orders := s.orders()
	agreed := slices.DeleteFunc(slices.Clone(orders), func(order string) bool { return !slices.Contains(c.orders, order) })
	if len(agreed) > 0 || c.stated && !s.explicit() {
		if len(agreed) == 0 && len(orders) > 0 {
			return time.Time{}, errors.New("does not fit date_order " + c.orders[0])
		}
		orders = agreed
	}
	if len(orders) == 0 {
		return time.Time{}, errNoTime
	}
	// 01.03.2026 and 01-Mar-26 start with the day wherever they are written.
	if (s.dotted && len(c.orders) > 0 || whole(s.parts[1]) == 0) && orders[0] == "dmy" {
		orders = orders[:1]
	}
	day, _ := s.day(orders[0])
	for _, order := range orders[1:] {
		if other, _ := s.day(order); !other.Equal(day) {
			return time.Time{}, errAmbiguousDate
		}
	}
	return day, nil
}

// instants returns what a cell can mean, earliest first: two in the hour that repeats when the clocks go back.
func (c calendar) instants(text string) ([]time.Time, error) {
	s, ok := parseStamp(text)
	if !ok {
		return c.counted(text)
	}
	day, err := c.day(s)
	if err != nil {
		return nil, err
	}
	if zone, fixed := fixedZone(s.zone); fixed {
		return inZone(day.Add(s.clock), zone), nil
	}
	found := inZone(day.Add(s.clock), c.zone)
	if s.zone != "" {
		// Abbreviations are not unique, so only the zone's own are trusted.
		found = slices.DeleteFunc(found, func(at time.Time) bool { name, _ := at.In(c.zone).Zone(); return name != s.zone })
	}
	if len(found) == 0 {
		return nil, errors.New("ends in something that is neither an offset nor a name of the rule's timezone")
	}
	return found, nil
}

// counted reads a spreadsheet's day number, or Unix time.
func (c calendar) counted(text string) ([]time.Time, error) {
	const year2000, year2100 = 36526, 73051
	text = strings.Replace(text, ",", ".", 1)
	if days, err := strconv.ParseFloat(text, 64); err == nil && days >= year2000 && days < year2100 {
		since2000 := time.Duration((days - year2000) * float64(24*time.Hour)).Round(time.Second)
		return inZone(time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC).Add(since2000), c.zone), nil
	}
	at, err := query.Time(text, c.zone)
	// A spreadsheet that shows 1.77234E+09 has thrown the minutes away.
	if err != nil || strings.ContainsAny(text, "eE") {
		return nil, errNoTime
	}
	return []time.Time{at.UTC()}, nil
}

// inZone returns the instants at which the zone's clocks show what wall shows in UTC.
func inZone(wall time.Time, zone *time.Location) []time.Time {
	var found []time.Time
	offset := func(at time.Time) time.Duration {
		_, seconds := at.In(zone).Zone()
		return time.Duration(seconds) * time.Second
	}
	before, after := offset(wall.AddDate(0, 0, -1)), offset(wall.AddDate(0, 0, 1))
	for _, o := range slices.Compact([]time.Duration{before, after}) {
		if at := wall.Add(-o); offset(at) == o {
			found = append(found, at)
		}
	}
	if found == nil { // The clocks skipped this time, and the logger's did not.
		return []time.Time{wall.Add(-before)}
	}
	return found
}
