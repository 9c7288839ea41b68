package compose

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"alertnet/internal/model"
	"alertnet/internal/setting"
)

var languageTag = regexp.MustCompile(`^[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*$`)

// An enumeration is the words that CAP allows in one element.
type enumeration string

const (
	categories  enumeration = "Geo Met Safety Security Rescue Fire Health Env Transport Infra CBRNE Other"
	responses   enumeration = "Shelter Evacuate Prepare Execute Avoid Monitor Assess AllClear None"
	severities  enumeration = "Extreme Severe Moderate Minor Unknown"
	urgencies   enumeration = "Immediate Expected Future Past Unknown"
	certainties enumeration = "Observed Likely Possible Unlikely Unknown"

	// What a translation's Clear can name, and what a draft's can.
	clearableWords enumeration = "headline description instruction area"
	clearable                  = clearableWords + " translations circles polygons geocodes eventCodes parameters response web attachments onset expires category restriction"
)

const maxTranslations = 16

// spell gives CAP's spelling of a word, or "" if it is not allowed.
func (e enumeration) spell(word string) string {
	for choice := range strings.FieldsSeq(string(e)) {
		if strings.EqualFold(choice, word) {
			return choice
		}
	}
	return ""
}

// spellAll is spell for a field's list, without repeats.
func (e enumeration) spellAll(field string, words []string) (spelt []string, err error) {
	for _, word := range words {
		choice := e.spell(strings.ReplaceAll(strings.TrimSpace(word), "-", ""))
		if choice == "" {
			return nil, e.refuse(field, word)
		}
		if !slices.Contains(spelt, choice) {
			spelt = append(spelt, choice)
		}
	}
	return spelt, nil
}

func (e enumeration) refuse(field, word string) error {
	return fmt.Errorf("%s %.40q: want one of %s", field, word, strings.ReplaceAll(string(e), " ", ", "))
}

func (e enumeration) filter(words []string) []string {
	return slices.DeleteFunc(slices.Clone(words), func(word string) bool { return e.spell(word) == "" })
}

// normalise trims the draft and gives its enumerations CAP's spelling.
func normalise(d model.Draft) (model.Draft, error) {
	for _, text := range []*string{&d.By, &d.Sender, &d.Language, &d.Event, &d.Headline, &d.Description, &d.Instruction, &d.Area, &d.Expires, &d.Onset, &d.Web, &d.Restriction} {
		*text = strings.TrimSpace(*text)
	}
	for _, field := range []struct {
		name    string
		value   *string
		choices enumeration
	}{
		{"kind", &d.Kind, "alert update cancel all-clear"},
		{"status", &d.Status, "Actual Exercise System Test Draft"},
		{"scope", &d.Scope, "Public Restricted Private"},
		{"category", &d.Category, categories},
		{"severity", &d.Severity, severities},
		{"urgency", &d.Urgency, urgencies},
		{"certainty", &d.Certainty, certainties},
	} {
		given := strings.TrimSpace(*field.value)
		if *field.value = field.choices.spell(given); *field.value == "" && given != "" {
			return d, field.choices.refuse(field.name, given)
		}
	}
	d.Kind = cmp.Or(d.Kind, Alert)
	var err error
	if d.Language, err = parseLanguage(d.Language); err != nil {
		return d, err
	}
	if d.Response, err = responses.spellAll("response", d.Response); err != nil {
		return d, err
	}
	if d.Clear, err = clearable.spellAll("clear", d.Clear); err != nil {
		return d, err
	}
	d.Translations, err = normaliseTranslations(d.Translations)
	return d, err
}

func normaliseTranslations(given []model.Translation) (tidy []model.Translation, err error) {
	if len(given) > maxTranslations {
		return nil, fmt.Errorf("translations: want at most %d", maxTranslations)
	}
	for _, t := range given {
		for _, text := range []*string{&t.Event, &t.Headline, &t.Description, &t.Instruction, &t.Area} {
			*text = strings.TrimSpace(*text)
		}
		if t.Language, err = parseLanguage(t.Language); err != nil {
			return nil, err
		}
		if t.Language == "" {
			return nil, errors.New("translations: each needs a language, such as cy-GB")
		}
		if t.Clear, err = clearableWords.spellAll("clear", t.Clear); err != nil {
			return nil, err
		}
		tidy = append(tidy, t)
	}
	return tidy, nil
}

func parseLanguage(text string) (string, error) {
	tag := strings.ReplaceAll(strings.TrimSpace(text), "_", "-")
	if tag != "" && !languageTag.MatchString(tag) {
		return "", fmt.Errorf("language %.40q: want a tag such as en-GB", tag)
	}
	return tag, nil
}

// parseTime gives the zero time for empty text.
func parseTime(field, text string, sent time.Time) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	at, err := time.Parse(time.RFC3339, text)
	if err != nil {
		var after setting.Duration
		if after.UnmarshalText([]byte(text)) != nil {
			return at, fmt.Errorf("%s %.40q: want a duration such as 6h or 2d, or a time such as %s", field, text, sent.Add(6*time.Hour).Format(time.RFC3339))
		}
		at = sent.Add(time.Duration(after))
	}
	return at.Truncate(time.Second), nil
}
