package query

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"alertnet/internal/textfile"
)

// MaxTextBytes is where Text cuts a cell.
const MaxTextBytes = 1024

const julianEpoch, secondsPerDay = 2440587.5, 86400

var errNull = errors.New("is NULL")

// plain reduces the drivers' many types to those that a Visitor is promised.
func plain(cell any) any {
	switch v := cell.(type) {
	case nil, int64, float64, string, time.Time:
		return cell
	case []byte:
		return string(v)
	case float32:
		return widen(v)
	case bool:
		if v {
			return int64(1)
		}
		return int64(0)
	}
	return fmt.Sprint(cell)
}

// widen keeps a stored 4.3 from becoming 4.30000019, which is above 4.3.
func widen(v float32) float64 {
	wide, _ := strconv.ParseFloat(strconv.FormatFloat(float64(v), 'g', -1, 32), 64)
	return wide
}

// Text returns a cell as one short line of valid UTF-8; NULL gives "".
func Text(cell any) string {
	switch v := cell.(type) {
	case int64:
		return strconv.FormatInt(v, 10)
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64)
	case time.Time:
		return v.Format(time.RFC3339)
	case string:
		if !utf8.ValidString(v) {
			v = string(textfile.Clean([]byte(v)))
		}
		if len(v) > MaxTextBytes {
			v = strings.ToValidUTF8(strings.Clone(v[:MaxTextBytes]), "")
		}
		return strings.TrimSpace(strings.Map(blankControl, v))
	}
	return ""
}

func blankControl(r rune) rune {
	if unicode.IsControl(r) || r == '\uFEFF' || r == '\uFFFE' || r == '\uFFFF' {
		return ' '
	}
	return r
}

// Number returns a cell as a finite number. A comma is refused, since "1,234"
// has two readings. The error completes the sentence "the value ...".
func Number(cell any) (float64, error) {
	var number float64
	var err error
	switch v := cell.(type) {
	case nil:
		return 0, errNull
	case int64:
		number = float64(v)
	case float64:
		number = v
	default:
		number, err = strconv.ParseFloat(Text(cell), 64)
	}
	if err != nil || math.IsNaN(number) || math.Abs(number) > math.MaxFloat32 {
		return 0, fmt.Errorf("%.40q is not a number like 4.25", Text(cell))
	}
	return number, nil
}

var timeLayouts = []string{
	"2006-01-02 15:04:05", "2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05Z07", "2006-01-02 15:04:05Z0700",
	"2006-01-02 15:04:05 Z07:00", "2006-01-02 15:04:05 Z0700", "2006-01-02 15:04:05 Z0700 MST",
	"2006-01-02 15:04", "2006-01-02 15:04Z07:00", time.DateOnly, "2006/01/02 15:04:05",
}

// Time returns a cell as an instant, taking text without an offset to be in
// zone. The error completes the sentence "the time ...".
func Time(cell any, zone *time.Location) (time.Time, error) {
	switch v := cell.(type) {
	case nil:
		return time.Time{}, errNull
	case time.Time:
		return v, nil
	case string:
		text := strings.ToUpper(strings.TrimSpace(v))
		if date := len(time.DateOnly); len(text) > date && text[date] == 'T' {
			text = text[:date] + " " + text[date+1:]
		}
		if strings.Count(text, " ") == 2 {
			text = strings.Replace(text, " UTC", "Z", 1)
		}
		for _, layout := range timeLayouts {
			if at, err := time.ParseInLocation(layout, text, zone); err == nil {
				return at, nil
			}
		}
	}
	if number, err := Number(cell); err == nil {
		if at, plausible := countedTime(number); plausible {
			return at, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time like 2026-03-01 04:05:06", Text(cell))
}

// countedTime tells the units apart by size: from 1973 to 2286, Julian days
// and Unix seconds, milliseconds, microseconds and nanoseconds never overlap.
func countedTime(number float64) (time.Time, bool) {
	const earliest, latest = 1e8, 1e10
	if seconds := (number - julianEpoch) * secondsPerDay; seconds >= earliest && seconds < latest {
		return time.UnixMilli(int64(math.Round(seconds * 1e3))), true
	}
	for _, perSecond := range []float64{1, 1e3, 1e6, 1e9} {
		if seconds := number / perSecond; seconds >= earliest && seconds < latest {
			return time.UnixMicro(int64(math.Round(seconds * 1e6))), true
		}
	}
	return time.Time{}, false
}
