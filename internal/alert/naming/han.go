package naming

import (
	"regexp"
	"strings"

	"alertnet/internal/alert"
)

// Chinese and Japanese have no spaces or capitals, so only quotation marks show a name.
const (
	hanStorm = `(?:台风|颱風|台風|热带风暴|熱帶風暴|热带低压|熱帶低氣壓|飓风|颶風)`
	hanName  = `\s*[“"「『]([\p{Han}\p{Katakana}ー]{1,8})[”"」』]`
)

var (
	hanPattern = regexp.MustCompile(hanStorm + `(?:第?[0-9０-９]+[号號])?` + hanName + `(?:[、和与與及と]` + hanName + `)?|` + hanName + hanStorm)
	// Colours, levels and kinds of notice are quoted too.
	hanNotName = regexp.MustCompile(`色|警|级|級|注意|情報|信号|信號|防`)
)

func hanStorms(text string) (found tally) {
	if !strings.Contains(text, "风") && !strings.Contains(text, "風") && !strings.Contains(text, "低") {
		return found
	}
	for _, match := range hanPattern.FindAllStringSubmatch(alert.Clip(text, maxBytes), -1) {
		for _, name := range match[1:] {
			if name != "" && !hanNotName.MatchString(name) {
				found.add(Name{Storm, strings.TrimSpace(alert.Fold(name))})
			}
		}
	}
	return found
}
