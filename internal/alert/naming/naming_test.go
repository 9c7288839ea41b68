package naming

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"alertnet/cap"
	"alertnet/internal/alert"
)

func of(blocks ...cap.Info) Name { return Of(&cap.Alert{Info: blocks}) }

func headed(headline string) Name { return of(cap.Info{Category: []string{"Met"}, Headline: headline}) }

func TestStorms(t *testing.T) {
	for want, headlines := range map[string][]string{
		"ada": {
			"Hurricane Ada closes in", "HURRICANE ADA BATTERS PORTS", "hurricane ada nears land", "Hurricane category 4 Ada",
			`"ADA" is still a category 2 hurricane`, "Ada rapidly strengthens into a major hurricane", "Rain from the remnants of Ada",
			"Gales from ex-Ada", "Post-Tropical Cyclone Ada", "Ex-Tropical Cyclone Ada", "Storm Ada: amber warning",
			"Hurricane Ada's outer bands", "Storm Surge Warning for Hurricane Ada", "Hurricane Ada and Flooding",
			"ADA SIGUE COMO HURACÁN", "Ada ya es una baja presión remanente", "ADA HURACÁN CATEGORÍA III", "Baja presión «Ada»",
			"Huracán de categoría 3 Ada", "Borrasca Ada", "Depressão Ada", "Furacão Ada chega", "L'ouragan Ada approche",
			"Cyclone tropical intense « Ada »", "Orkantief „Ada“ bringt Böen", "Sturm Ada zieht ab", "Tempesta Ada in arrivo",
			"Code oranje voor storm Ada", "Ekstremværet «Ada»", "Stormen Ada", "Ada-myrsky", "Bagyong #Ada", "Typhoon No. 9 Ada",
			"Typhoon ADA (KIM-LU)", "Tropical Cyclone: 'Ada'", "Tropical Depression Nine becomes Tropical Storm Ada",
		},
		"ruben":  {"HURACÁN RUBÉN", "Huracan Ruben", "Huracán Rube\u0301n"},
		"kim lu": {"Typhoon Kim-lu", "TYPHOON KIM-LU (ADA)"},
		"in ho":  {"Typhoon In-ho"},
		"alfred": {"Tropical Cyclone Alfred"},
		"otto":   {"Uragano Otto"},
		"海星":     {"台风“海星”逼近", "颱風「海星」警報", "台風第3号「海星」"},
	} {
		for _, headline := range headlines {
			assert.Equal(t, Name{Storm, want}, headed(headline), headline)
		}
	}
}

func TestFires(t *testing.T) {
	for want, headlines := range map[string][]string{
		"alder":       {"Alder Fire", "RESIDENTS ESCAPE ALDER FIRE", "Smoke from the Alder fire", "Alder Fire Evacuation Order", `"Alder" fire`},
		"alder creek": {"Evacuate now: Alder Creek Fire", "Alder Creek Wildfire"},
		"san telmo":   {"San Telmo Fire", "Incendio forestal “San Telmo”"},
	} {
		for _, headline := range headlines {
			assert.Equal(t, Name{Fire, want}, headed(headline), headline)
		}
	}
}

func TestWhatIsNoName(t *testing.T) {
	for _, headline := range []string{
		"", "Hurricane", "Hurricane Warning", "Hurricane Force Wind Warning", "Hurricane Category 3", "Hurricane-strength gusts",
		"Winter Storm Watch", "STORM SURGE", "Thunderstorm Asthma", "Storm Culvert Blockage", "Hurricane Shelters Open",
		"Hurricane Pummels Islands", "CYCLONE INTENSIFYING", "hurricane preparedness week", "Hurricane: Shut windows",
		"Flooding on Hurricane Creek", "Storm King Mountain closed", "Tampa Hurricane Warning", "Tampa is under a hurricane watch",
		"Tampa is now in a hurricane warning", "Disturbance becomes a tropical storm", "Low Visibility", `Storm "Red"`,
		"Tropical Depression Sixteen-E", "DEPRESIÓN TROPICAL “QUINCE–E”", "Tropical Cyclone 07B", "Potential Tropical Cyclone Eight",
		"Ciclón Post-Tropical Remanente", "TORMENTA ELÉCTRICA", "Tormenta Severa En Camino", "Tempête Hivernale", "TEMPESTA DI NEVE",
		"Sturm Böen", "Bei Sturm Fenster schließen", "Orkan Vorwarnung", "Storm Windstoten", "台风“蓝色”预警",
		"Hurricane Ada and Tropical Storm Bo", "Hurricanes Ada and Bo", "Huracán Ada y Bo", "Storm Ada, Bo and Cy",
		`"Ada" is now a remnant low as Hurricane Bo forms`, "台风“海星”和“海马”",
		"Forest Fire", "Structure Fire", "LARGE GRASS FIRE", "Extreme Fire Danger", "Total Fire Ban", "Alder Fire Department notice",
		"Red Flag Fire Weather", "Alder fire", "Incendio Forestal", "Alder Fire and Birch Fire", "Alder and Birch Fire",
	} {
		assert.Zero(t, headed(headline), headline)
	}
	assert.Zero(t, of(cap.Info{Category: []string{"Rescue"}, Headline: "Child taken by Ex-Partner"}))
}

func TestAnAreaIsNoName(t *testing.T) {
	in := func(headline, area string) Name {
		return of(cap.Info{Headline: headline, Area: []cap.Area{{AreaDesc: area}}})
	}
	assert.Zero(t, in("Tormenta Zamora", "Meseta de Zamora"))
	assert.Zero(t, in("Cyclone Broome", "Broome"))
	assert.Zero(t, in("Nevada Wildfire", "Northern Nevada"))
	assert.Equal(t, Name{Storm, "ada"}, in("Hurricane Ada", "Ada County"))
	assert.Equal(t, Name{Storm, "ada"}, in("Storm Ada", "Path of Storm Ada"))
}

func TestParameters(t *testing.T) {
	for _, c := range []struct {
		event, name, value string
		want               Name
	}{
		{"Wind", "StormName", "ADA", Name{Storm, "ada"}},
		{"Wind", "layer:X:1.0:stormname", "Hurricane Ada", Name{Storm, "ada"}},
		{"Wind", "CycloneName", "Ada (Kim-lu)", Name{Storm, "ada"}},
		{"Bushfire", "IncidentName", "Alder Creek", Name{Fire, "alder creek"}},
		{"Evacuation", "IncidentName", "Alder Creek Fire", Name{Fire, "alder creek"}},
		{"Hurricane Ada", "StormName", "Unnamed", Name{Storm, "ada"}},
		{"Wind", "StormName", "Sixteen-E", Name{}},
		{"Wind", "StormName", "Ada, Bo", Name{}},
		{"Fire", "IncidentName", "Grass Fire", Name{}},
		{"Fire", "FireName", "N/A", Name{}},
		{"Crash", "IncidentName", "Alder Road", Name{}},
	} {
		assert.Equal(t, c.want, of(cap.Info{Event: c.event, Parameter: []cap.Pair{{ValueName: c.name, Value: c.value}}}), c)
	}
}

func TestEveryBlockCounts(t *testing.T) {
	ada := cap.Info{Event: "Typhoon Ada"}
	assert.Equal(t, Name{Storm, "ada"}, of(cap.Info{Headline: "Alerte cyclonique"}, ada))
	assert.Equal(t, Name{Storm, "ada"}, of(cap.Info{Headline: "台风“海星”"}, ada))
	assert.Zero(t, of(ada, cap.Info{Headline: "Typhoon Bo"}))
	assert.Zero(t, of())
}

func TestOnlyTheOpeningOfADescriptionCounts(t *testing.T) {
	const opening = "Tropical Storm Ada lies offshore."
	assert.Equal(t, Name{Storm, "ada"}, of(cap.Info{Event: "Hurricane Watch", Description: opening}))
	assert.Zero(t, of(cap.Info{Event: "Flood", Description: opening}))
	assert.Zero(t, of(cap.Info{Event: "Tropical Depression Six", Description: opening}))
	assert.Zero(t, of(cap.Info{Event: "Hurricane Watch", Description: opening + " Hurricane Bo follows."}))
	assert.Zero(t, of(cap.Info{Event: "Hurricane Watch", Description: "The worst since Hurricane Ada."}))
}

var unnamed = &cap.Alert{Info: []cap.Info{{Event: "Winter Storm Warning", Headline: "Winter Storm Warning for the hills until Friday at 6:00PM"}}}

func TestNoNameCostsNoMemory(t *testing.T) {
	assert.Zero(t, testing.AllocsPerRun(10, func() { Of(unnamed) }))
}

func FuzzOf(f *testing.F) {
	for _, seed := range []string{`"Ada" is now a hurricane`, "Alder Creek Fire", strings.Repeat("Storm ﷺ-", 99), "Storm \u0301-ab"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, name := range []Name{headed(text), of(cap.Info{Parameter: []cap.Pair{{ValueName: "FireName", Value: text}}})} {
			assert.Equal(t, name.Kind == 0, name.Text == "")
			assert.Equal(t, strings.TrimSpace(alert.Fold(name.Text)), name.Text)
		}
	})
}

func BenchmarkOf(b *testing.B) {
	named := &cap.Alert{Info: []cap.Info{{Event: "Hurricane Warning", Headline: "Hurricane Ada closes in on the islands"}}}
	for label, a := range map[string]*cap.Alert{"unnamed": unnamed, "named": named} {
		b.Run(label, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				Of(a)
			}
		})
	}
}
