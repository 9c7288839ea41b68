package config

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"alertnet/internal/alert"
	"alertnet/internal/feed"
	"alertnet/internal/notify"
	"alertnet/internal/pmtiles"
	"alertnet/internal/sensor"
	"alertnet/internal/setting"
	"alertnet/internal/textfile"
)

// check completes the file's paths, reads the files it names and validates it.
func (f *File) check(d *decoder) {
	f.resolvePaths(d)
	checkList(d, "sensors", f.Sensors, func(r sensor.Rule) string { return r.Name })
	checkList(d, "feeds", f.Feeds, func(c feed.Config) string { return c.Name })
	checkList(d, "streams", f.Streams, func(c feed.StreamConfig) string { return c.Name })
	checkList(d, "notify", f.Notify, func(r notify.Receiver) string { return r.Name })
	d.blame("prometheus", f.Prometheus.Validate())
	if f.Database != nil {
		d.resolve(&f.Database.Certificate)
		d.resolve(&f.Database.Key)
		d.blame("database", f.Database.Validate())
	}
	f.checkHazards(d)
	f.checkOwnSenders(d)
	f.loadPlaces(d)
	for i, path := range f.Trust {
		certificates, err := ReadCertificates(path)
		d.blame(item("trust", i), err)
		f.Certificates = append(f.Certificates, certificates...)
	}
	if f.Authority.check(d); len(f.Authority.Chain) > 0 {
		// Its issuers are left out, since they also vouch for their other customers.
		f.Certificates = append(f.Certificates, f.Authority.Chain[0])
	}
	if f.Retention == 0 {
		d.blame("retention", errors.New("must be longer than 0s"))
	}
	d.blame("console", f.Console.load())
	d.blame("console.url", checkConsoleURL(f.Console.URL))
	for i, sender := range f.PublicFeed.Senders {
		if sender == "" || strings.ContainsAny(sender, " ,") {
			d.blame(item("public_feed.senders", i), fmt.Errorf("want one CAP sender, like warnings@example.org, not %q", sender))
		}
	}
	if f.PublicFeed.URL != "" && !isWebAddress(f.PublicFeed.URL) {
		d.blame("public_feed.url", errors.New("want an address like https://alerts.example.org"))
	}
}

// resolvePaths covers all but secrets, which the decoder finds by their type.
func (f *File) resolvePaths(d *decoder) {
	for i := range f.Sensors {
		f.Sensors[i].Dir = d.dir
	}
	for i := range f.Feeds {
		d.resolve(&f.Feeds[i].CAFile)
	}
	for i := range f.Streams {
		d.resolve(&f.Streams[i].CAFile)
	}
	for i := range f.Notify {
		d.resolve(&f.Notify[i].CAFile)
		// A bare name is looked up in PATH, as a shell would.
		if command := f.Notify[i].Command; len(command) > 0 && filepath.Base(command[0]) != command[0] {
			d.resolve(&command[0])
		}
	}
	for i := range f.Trust {
		d.resolve(&f.Trust[i])
	}
	d.resolve(&f.Console.GeoJSON)
	d.resolve(&f.Console.PMTiles)
}

func checkList[T interface{ Validate() error }](d *decoder, key string, list []T, nameOf func(T) string) {
	first := map[string]string{}
	for i, entry := range list {
		path, name := item(key, i), nameOf(entry)
		d.blame(path, entry.Validate())
		if earlier, taken := first[name]; taken && name != "" {
			d.blame(path+".name", fmt.Errorf("%q is already used on line %d", name, d.line(earlier+".name")))
		} else {
			first[name] = path
		}
	}
}

// checkHazards also looks at the filters, where a misspelt family would
// silently match nothing.
func (f *File) checkHazards(d *decoder) {
	for _, family := range slices.Sorted(maps.Keys(f.Hazards)) {
		if words := f.Hazards[family]; strings.TrimSpace(family) == "" || len(words) == 0 || slices.Contains(words, "") {
			d.blame("hazards."+family, errors.New("want a family and its words, like flood: [crue, Hochwasser]"))
		}
	}
	hazards := alert.DefaultHazards().Extend(f.Hazards)
	for i, c := range f.Feeds {
		d.blame(item("feeds", i), c.Filter.CheckHazards(hazards))
	}
	for i, c := range f.Streams {
		d.blame(item("streams", i), c.Filter.CheckHazards(hazards))
	}
	for i, r := range f.Notify {
		d.blame(item("notify", i), r.Filter.CheckHazards(hazards))
	}
}

// ReadCertificates takes PEM, or the DER that Windows exports by default.
func ReadCertificates(path string) ([]*x509.Certificate, error) {
	data, err := readBytes(path)
	if err != nil {
		return nil, err
	}
	if certificates, err := x509.ParseCertificates(data); err == nil && len(certificates) > 0 {
		return certificates, nil
	}
	var certificates []*x509.Certificate
	text := textfile.Clean(data)
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if block.Type != "CERTIFICATE" {
			continue
		}
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("%s: certificate %d: %w", path, len(certificates)+1, err)
		}
		certificates = append(certificates, certificate)
	}
	// pem.Decode passes over a damaged block without a word.
	if begun := bytes.Count(text, []byte("BEGIN CERTIFICATE-")); begun > len(certificates) {
		return nil, fmt.Errorf("%s: only %d of its %d certificates can be read", path, len(certificates), begun)
	}
	if len(certificates) == 0 {
		return nil, fmt.Errorf("%s holds no certificate", path)
	}
	return certificates, nil
}

func (c *Console) load() error {
	var problems []error
	filled := strings.NewReplacer("{z}", "0", "{x}", "0", "{y}", "0").Replace(c.Tiles)
	complete := strings.Contains(c.Tiles, "{z}") && strings.Contains(c.Tiles, "{x}") && strings.Contains(c.Tiles, "{y}")
	if c.Tiles != "" && (!complete || !isWebAddress(filled) || strings.Contains(filled, "{")) {
		problems = append(problems, setting.Invalid("tiles", "want an address like https://tiles.example.org/{z}/{x}/{y}.png"))
	}
	if c.PMTiles != "" {
		attribution, err := pmtiles.Check(c.PMTiles)
		if c.Credit = cmp.Or(c.Credit, attribution); err != nil {
			problems = append(problems, setting.Invalid("pmtiles", "%v", err))
		}
	}
	if c.GeoJSON != "" {
		var err error
		if c.Overlay, err = readGeoJSON(c.GeoJSON); err != nil {
			problems = append(problems, setting.Invalid("geojson", "%v", err))
		}
	}
	return errors.Join(problems...)
}

func readGeoJSON(path string) ([]byte, error) {
	text, err := readText(path)
	if err != nil {
		return nil, err
	}
	var top struct{ Type string }
	err = json.Unmarshal(text, &top)
	if syntax, is := errors.AsType[*json.SyntaxError](err); is {
		return nil, fmt.Errorf("%s:%d: %w", path, 1+bytes.Count(text[:syntax.Offset], []byte("\n")), err)
	}
	if err != nil || top.Type == "" {
		return nil, fmt.Errorf("%s is not GeoJSON: it has no \"type\"", path)
	}
	return text, nil
}

func isWebAddress(text string) bool {
	address, err := url.Parse(text)
	return err == nil && (address.Scheme == "http" || address.Scheme == "https") && address.Host != "" && address.User == nil
}
