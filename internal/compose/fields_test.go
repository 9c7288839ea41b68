package compose

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
)

var mill = cap.Area{AreaDesc: "Mill", Circle: []cap.Circle{{Center: cap.Point{Lat: 50, Lon: 1}, Radius: 2}}, Geocode: []cap.Pair{{ValueName: "W", Value: "2"}}}

var agency = Composer{
	Site: "north", Sender: "warnings@example.org", Name: "River Agency", Contact: "0100", Languages: []string{"en", "cy"},
	Place: func(name string) (cap.Area, error) {
		if name != "Mill" {
			return cap.Area{}, errors.New("unknown")
		}
		return mill, nil
	},
}

func preview(t *testing.T, d model.Draft, of *cap.Alert) model.Composed {
	t.Helper()
	if of != nil {
		d.Kind = Update
	}
	composed, err := agency.Preview(d, of, now)
	require.NoError(t, err)
	_, err = cap.Read([]byte(composed.CAP), cap.Options{Strict: true})
	require.NoError(t, err)
	return composed
}

func evacuation(t *testing.T) *cap.Alert {
	composed := preview(t, model.Draft{
		Event: "Flood", Instruction: "Evacuate now", Response: []string{"evacuate"}, Area: "Quay", Circles: []string{"52,-2 3"}, Geocodes: []string{"W=1"},
		EventCodes: []string{"SAME=FLW"}, Parameters: []string{"a=b=c"}, Onset: "2h", Web: "https://example.org/", Scope: "Restricted", Restriction: "Staff",
		Attachments:  []model.Attachment{{Description: "Map", URL: "https://example.org/map.png"}},
		Translations: []model.Translation{{Language: "cy", Event: "Llifogydd", Area: "Cei", Instruction: "Ewch nawr"}, {Language: "pl"}},
	}, nil)
	assert.Empty(t, composed.Cautions)
	assert.NotNil(t, composed.Geometry)
	return composed.Alert.Alert
}

func TestEveryLanguageSharesAllButItsWords(t *testing.T) {
	a := evacuation(t)
	require.Len(t, a.Info, 2)
	assert.Equal(t, []string{"warnings@example.org", "Staff", "Flood, Quay", "Llifogydd, Cei"}, []string{a.Sender, a.Restriction, a.Info[0].Headline, a.Info[1].Headline})
	for _, info := range a.Info {
		assert.Equal(t, []string{"River Agency", "0100", "Evacuate", "https://example.org/", "FLW", "b=c", "image/png", "1"}, []string{
			info.SenderName, info.Contact, info.ResponseType[0], info.Web, info.EventCode[0].Value, info.Parameter[0].Value, info.Resource[0].MimeType, info.Area[0].Geocode[0].Value,
		})
		assert.True(t, info.Onset.Equal(now.Add(2*time.Hour)))
	}
	other := preview(t, model.Draft{Event: "Flood", Sender: "other"}, nil)
	assert.Empty(t, other.Alert.Info[0].SenderName)
	assert.Equal(t, []string{"there is no text in cy, one of the authority's languages"}, other.Cautions)
}

func TestAnUpdateInheritsNothingThatItClears(t *testing.T) {
	of := evacuation(t)
	assert.Empty(t, preview(t, model.Draft{}, of).Changes)
	half := preview(t, model.Draft{Clear: []string{"instruction"}}, of)
	assert.Empty(t, half.Alert.Info[0].Instruction)
	assert.Equal(t, []string{`the instruction changed in en, but cy still says "Ewch nawr"`, "the instruction changed, but the response is still Evacuate"}, half.Cautions)

	whole := preview(t, model.Draft{
		Clear: []string{"instruction", "event-codes"}, Response: []string{"Monitor"}, Translations: []model.Translation{{Language: "CY", Clear: []string{"instruction"}}},
	}, of)
	assert.Empty(t, whole.Cautions)
	assert.Equal(t, []model.Change{
		{Field: "instruction", Language: "en", Before: "Evacuate now"},
		{Field: "instruction", Language: "cy", Before: "Ewch nawr"},
		{Field: "response", Before: "Evacuate", After: "Monitor"},
		{Field: "eventCodes", Before: "SAME=FLW"},
	}, whole.Changes)
	assert.Empty(t, preview(t, model.Draft{Scope: "Public"}, of).Alert.Restriction)
	assert.Len(t, preview(t, model.Draft{Clear: []string{"translations", "circles"}}, of).Alert.Info, 1)
	assert.Equal(t, evacuation(t).Info, of.Info, "the target is not changed")
}

func TestAreasAreNotLostSilently(t *testing.T) {
	of := evacuation(t)
	moved := preview(t, model.Draft{Circles: []string{"53,-2 3"}}, of)
	assert.Equal(t, of.Info[0].Area[0].Geocode, moved.Alert.Info[0].Area[0].Geocode)
	assert.Equal(t, []string{
		"this leaves out all or part of 1 of the 1 earlier shapes; add to the areas to keep them",
		"the shapes changed, but the geocodes are still W=1", `the area changed, but it is still called "Quay"`,
	}, moved.Cautions)

	added := preview(t, model.Draft{Places: []string{"Mill", "Mill"}, AddAreas: true}, of)
	assert.Empty(t, added.Cautions)
	assert.Equal(t, []cap.Area{of.Info[1].Area[0], mill}, added.Alert.Info[1].Area)
	assert.Equal(t, "Flood, Quay; Mill", added.Alert.Info[0].Headline)

	replaced := preview(t, model.Draft{Places: []string{"Mill"}}, of)
	assert.Contains(t, replaced.Cautions, "this drops the geocodes W=1")
	assert.Equal(t, "Llifogydd, Mill", replaced.Alert.Info[1].Headline)

	of.Info[0].Headline = "Written by hand"
	assert.Equal(t, "Written by hand", preview(t, model.Draft{Area: "Dock"}, of).Alert.Info[0].Headline)
}

func TestMistakesAreRefused(t *testing.T) {
	for want, d := range map[string]model.Draft{
		`"52,2 0": want a radius`:     {Circles: []string{"52,2 0"}},
		`"52,2 99999": want a radius`: {Circles: []string{"52,2 99999"}},
		`1,1": it encloses nothing`:   {Polygons: []string{"1,1 1,1 1,1 1,1"}},
		`3.3": it encloses nothing`:   {Polygons: []string{"1.1,1.1 2.2,2.2 3.3,3.3"}},
		"want NAME=VALUE":             {Geocodes: []string{"123"}},
		"send an all-clear":           {Response: []string{"AllClear"}},
		`clear "sender"`:              {Clear: []string{"sender"}},
		"expires before then":         {Onset: "2d"},
		"begins with https":           {Web: "example.org"},
		"not base64":                  {Attachments: []model.Attachment{{Description: "x", Data: "?"}}},
		"given twice":                 {Translations: []model.Translation{{Language: "EN", Headline: "x"}}},
		"make the scope Restricted":   {Restriction: "Staff"},
		"places: unknown":             {Places: []string{"Atlantis"}},
		"profile":                     {Profile: "none such"},
	} {
		d.Event = "Flood"
		_, err := agency.Build(d, nil, now)
		require.ErrorContains(t, err, want)
	}
	preview(t, model.Draft{Event: "Flood", Polygons: []string{"0,0 1,1 1,0 0,1"}}, nil)
}

func TestTheProfileIsPreparedAndChecked(t *testing.T) {
	composed := preview(t, model.Draft{Event: "Flood", Profile: "ipaws"}, nil)
	assert.Equal(t, []string{"IPAWSv1.0"}, composed.Alert.Code)
	assert.NotEmpty(t, composed.Problems)
}

func TestATemplateSuppliesWhatTheDraftLeavesEmpty(t *testing.T) {
	template := model.Draft{
		Event: "Flood", Severity: "Minor", Headline: "{River} at {level}", Instruction: "Go to {shelter}", Places: []string{"{town}"},
		Translations: []model.Translation{{Language: "cy", Event: "Llifogydd", Headline: "Afon {river}"}},
	}
	d, err := Expand(model.Draft{
		Severity: "Severe", Circles: []string{"1,1 1"}, Clear: []string{"instruction"}, Blanks: map[string]string{"river": "{level}", "Level": "3 m", "town": "x"},
		Translations: []model.Translation{{Language: "cy", Event: "Llif"}},
	}, template)
	require.NoError(t, err)
	assert.Equal(t, []string{"Flood", "Severe", "{level} at 3 m", ""}, []string{d.Event, d.Severity, d.Headline, d.Instruction})
	assert.Equal(t, []model.Translation{{Language: "cy", Event: "Llif", Headline: "Afon {level}"}}, d.Translations)
	assert.Empty(t, d.Places)
	_, err = Expand(model.Draft{Blanks: map[string]string{"river": " ", "level": "1"}}, template)
	require.EqualError(t, err, "blanks: fill in {river}, {shelter}, {town}")
}
