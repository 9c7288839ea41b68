package places

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"alertnet/cap"
	"alertnet/internal/alert/area"
)

const square = `{"type":"Polygon","coordinates":[[[8,50],[9,50],[9,51],[8,51],[8,50]]]}`

func featureOf(properties, geometry string) string {
	return `{"type":"Feature","properties":{` + properties + `},"geometry":` + geometry + `}`
}

func collection(features ...string) string {
	return `{"type":"FeatureCollection","features":[` + strings.Join(features, ",\n") + `]}`
}

func saved(t testing.TB, text string) Source {
	path := filepath.Join(t.TempDir(), "places.geojson")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return Source{File: path, Scheme: "ZONE", Code: "code", Name: "name"}
}

func loaded(t *testing.T, text string) *Table {
	table := &Table{}
	require.NoError(t, table.Load(saved(t, text)))
	return table
}

func holds(table *Table, code string, lat, lon float64) bool {
	return area.Contains(table.Shaped(alertOver(cap.Area{Geocode: []cap.Pair{{ValueName: "zone", Value: code}}})), cap.Point{Lat: lat, Lon: lon})
}

func TestExportsReadAlike(t *testing.T) {
	t.Parallel()
	const named = `"code":"01001","name":"Côte"`
	clean := collection(featureOf(named, square))
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	latin, _ := charmap.Windows1252.NewEncoder().String(clean)
	for name, text := range map[string]string{
		"clean": clean, "BOM": "\uFEFF" + clean, "UTF-16": wide, "Windows-1252": latin,
		"number":       collection(featureOf(`"code":1001,"name":"Côte"`, square)),
		"real":         collection(featureOf(`"CODE":1001.0,"Name":" Côte "`, square)),
		"lone feature": featureOf(named, square),
		"sequence":     "\x1e" + featureOf(named, "null") + "\r\n\x1e" + featureOf(named, square),
		"crs":          `{"crs":{"type":"name","properties":{"name":"urn:ogc:def:crs:EPSG::4269"}},"bbox":[8,50,9,51],` + clean[1:],
		"heights":      collection(featureOf(named, `{"coordinates":[[[[8,50,120],[9,50,null],[9,51,1e2,0],[8,51,0]]],[]],"type":"MultiPolygon"}`)),
		"collection":   collection(featureOf(named, `{"type":"GeometryCollection","geometries":[{"type":"MultiLineString","coordinates":[[[0,0],[20,0],[20,60],[0,60]]]},`+square+`]}`)),
	} {
		table := loaded(t, text)
		p, err := table.Find("cote")
		require.NoError(t, err, name)
		require.Equal(t, "Côte", p.Name, name)
		require.Equal(t, []cap.Polygon{box{8, 50, 9, 51}.ring()}, p.Area().Polygon, name)
		require.True(t, holds(table, "001001", 50.5, 8.5) && holds(table, "7 1001", 50.5, 8.5), name)
		require.False(t, holds(table, "1001", 50.5, 9.5) || holds(table, "100", 50.5, 8.5), name)
	}
}

func TestHolesIslandsAndSharedCodes(t *testing.T) {
	t.Parallel()
	table := loaded(t, collection(
		featureOf(`"code":"A","name":"Lake"`, `{"type":"Polygon","coordinates":[[[0,0],[9,0],[9,9],[0,9]],[[2,2],[7,2],[7,7],[2,7]]]}`),
		featureOf(`"code":"a","name":"Isle"`, `{"type":"Polygon","coordinates":[[[4,4],[5,4],[5,5],[4,5]]]}`),
		featureOf(`"code":"01","name":"State"`, square),
		featureOf(`"code":"001","name":"Date line"`, `{"type":"Polygon","coordinates":[[[179,0],[181,0],[181,1],[179,1]]]}`),
		featureOf(`"name":"Nameless"`, square),
	))
	require.Equal(t, 3, table.Len())
	require.True(t, holds(table, "A", 1, 1) && holds(table, "A", 4.5, 4.5) && holds(table, "001", 0.5, -179.5))
	require.False(t, holds(table, "A", 3, 3) || holds(table, "001", 50.5, 8.5))
	require.Contains(t, table.Warnings()[0], `1 of the 5 features`)
}

func TestRefusalsNameTheCause(t *testing.T) {
	t.Parallel()
	const named = `"code":1,"name":"A"`
	metres := collection(featureOf(named, `{"type":"Polygon","coordinates":[[[400000,5500000],[410000,5500000],[410000,5510000]]]}`))
	for text, want := range map[string]string{
		metres: "projected",
		`{"crs":{"type":"name","properties":{"name":"EPSG:25832"}},` + metres[1:]:                       "EPSG:25832",
		collection(featureOf(named, `{"type":"Polygon","coordinates":[[[30,-97],[31,-97],[31,-98]]]}`)): "latitude first",
		collection(featureOf(`"GEOID":1,"NAME":"A"`, square)):                                           "the first has: GEOID, NAME",
		collection(featureOf(named, `{"type":"Point","coordinates":[8,50]}`)):                           "none of its features is a polygon",
		metres[:len(metres)-20]: "ends too soon",
		`{"type":"Topology"}`:   "want a GeoJSON FeatureCollection",
		"\ncode,name":           "line 2: not GeoJSON",
		"":                      "no features",
		`{"coordinates":` + strings.Repeat("[", 99): "not GeoJSON",
	} {
		require.ErrorContains(t, new(Table).Load(saved(t, text)), want)
	}
}

func TestFindListsTheCandidates(t *testing.T) {
	t.Parallel()
	table := loaded(t, collection(featureOf(`"code":"1","name":"Upper Mill"`, square), featureOf(`"code":"2","name":"Mill"`, square),
		featureOf(`"code":"3","name":"Mill"`, "null"), featureOf(`"code":"4","name":"Millford"`, square)))
	_, err := table.Find("mill")
	require.ErrorContains(t, err, "ambiguous: give the code of Mill (ZONE=2), Mill (ZONE=3)")
	_, err = table.Find("Millfrod")
	require.ErrorContains(t, err, "did you mean Millford (ZONE=4)?")
	p, err := table.Find("zone=003")
	require.NoError(t, err)
	require.Equal(t, cap.Area{AreaDesc: "Mill", Geocode: []cap.Pair{{ValueName: "ZONE", Value: "3"}}}, p.Area())
	found, total := table.Search("MILL", 3)
	require.Equal(t, 4, total)
	require.Equal(t, "Millford", found[2].Name)
	_, err = (*Table)(nil).Find("Mill")
	require.ErrorContains(t, err, "lists no places")
}

// BenchmarkLoad reads 10,000 places of 300 points each, 72 MB, laid out as GDAL writes them.
func BenchmarkLoad(b *testing.B) {
	random, features := rand.New(rand.NewPCG(1, 1)), make([]string, 10_000)
	for i := range features {
		var points []string
		for _, p := range coast(random, cap.Point{Lat: 35 + float64(i/100)/4, Lon: float64(i%100) / 4}, 0.12, 300) {
			points = append(points, fmt.Sprintf("[ %.6f, %.6f ]", p.Lon, p.Lat))
		}
		features[i] = featureOf(fmt.Sprintf(`"STATE":"%02d","CODE":"%05d","NAME":"District %[2]d","LAND":1539602123,"WATER":25706961`, i/100, i),
			`{"type":"MultiPolygon","coordinates":[[[`+strings.Join(points, ", ")+`]]]}`)
	}
	text := collection(features...)
	source := saved(b, text)
	b.SetBytes(int64(len(text)))
	for b.Loop() {
		var table Table
		require.NoError(b, table.Load(source))
		require.Equal(b, len(features), table.Len())
	}
}
