package feed

import (
	"cmp"
	"errors"
	"net/url"
	"regexp"
	"strings"
	"time"

	"alertnet/internal/setting"
	"alertnet/internal/web"
)

// none turns off an address that a preset would give.
const none = "none"

// A preset is how one agency's feed should be read.
type preset struct {
	// url may hold {region}. Without a region, wide stands in for it if there is one.
	url, wide string
	// regions is what a region looks like, example shows one, and fold writes it as the agency does.
	regions  *regexp.Regexp
	example  string
	fold     func(string) string
	every    time.Duration
	complete bool
}

var presets = map[string]preset{
	"nws": {
		url: "https://api.weather.gov/alerts/active.atom?area={region}", wide: "https://api.weather.gov/alerts/active.atom",
		regions: regexp.MustCompile(`^[A-Z]{2}(,[A-Z]{2})*$`), example: `the codes of states or marine areas, like TX or "TX,OK"`,
		fold:  strings.NewReplacer(" ", "").Replace,
		every: time.Minute,
	},
	"ipaws": {url: "https://apps.fema.gov/IPAWSOPEN_EAS_SERVICE/rest/public/recent/{since}", every: 2 * time.Minute},
	"dwd": {
		url:   "https://opendata.dwd.de/weather/alerts/cap/COMMUNEUNION_DWD_STAT/Z_CAP_C_EDZW_LATEST_PVW_STATUS_PREMIUMDWD_COMMUNEUNION_DE.zip",
		every: 2 * time.Minute, complete: true,
	},
	"meteoalarm": {
		url:     "https://feeds.meteoalarm.org/feeds/meteoalarm-legacy-atom-{region}",
		regions: regexp.MustCompile(`^[a-z][a-z-]{3,}$`), example: "a country's English name, like austria or united-kingdom",
		fold:  func(region string) string { return strings.ToLower(strings.Join(strings.Fields(region), "-")) },
		every: 2 * time.Minute, complete: true,
	},
}

// presetsByHost serves a file that spells out the address of an agency whose rules it must keep all the same.
var presetsByHost = map[string]string{"api.weather.gov": "nws", "apps.fema.gov": "ipaws"}

// filled gives the keys that are left out their preset's values.
func (c Config) filled() (Config, error) {
	name := strings.ToLower(c.Preset)
	if address, err := web.ParseURL(c.URL); err == nil && name == "" {
		name = presetsByHost[strings.ToLower(address.Hostname())]
	}
	p, known := presets[name]
	switch {
	case name == "naads":
		return c, setting.Invalid("preset", "naads is a stream: list it under streams")
	case name != "" && !known:
		return c, setting.Invalid("preset", "%q: want nws, ipaws, dwd or meteoalarm", c.Preset)
	}
	var err error
	if c.URL, err = p.address(strings.TrimSpace(c.URL), c.Region); err != nil {
		return c, setting.Invalid("region", "%v", err)
	}
	c.Every = cmp.Or(c.Every, setting.Duration(p.every))
	c.Complete = cmp.Or(c.Complete, &p.complete)
	if name == "nws" && c.CancelURL == "" {
		if c.CancelURL = nwsCancels(c.URL); c.CancelURL == "" && c.Preset != "" {
			return c, setting.Invalid("cancel_url", "it cannot be told from a url without /alerts/active: give it, or write none")
		}
	}
	if c.CancelURL == none {
		c.CancelURL = ""
	}
	return c, nil
}

func (p preset) address(given, region string) (string, error) {
	if region == "" {
		given = cmp.Or(given, p.wide)
	}
	address := cmp.Or(given, p.url)
	if p.regions == nil || !strings.Contains(address, "{region}") {
		if region != "" {
			return "", errors.New("only the presets nws and meteoalarm take one, and a url of your own needs {region} for it; area and geocodes filter any feed")
		}
		return address, nil
	}
	if region = p.fold(strings.ToUpper(region)); !p.regions.MatchString(region) {
		return "", errors.New("want " + p.example)
	}
	return strings.ReplaceAll(address, "{region}", region), nil
}

// nwsCancels gives the address of the Cancels that belong to a list of active alerts, on the same server.
func nwsCancels(active string) string {
	address, err := web.ParseURL(active)
	if err != nil {
		return ""
	}
	prefix, rest, found := strings.Cut(address.Path, "/alerts/active")
	if !found {
		return ""
	}
	// Only the place carries over: a Cancel need not have its warning's severity or urgency.
	query := url.Values{"message_type": {"cancel"}}
	for _, name := range []string{"area", "zone", "point", "region", "region_type"} {
		if values := address.Query()[name]; values != nil {
			query[name] = values
		}
	}
	if name, value, found := strings.Cut(strings.Trim(strings.TrimSuffix(rest, ".atom"), "/"), "/"); found {
		query.Set(name, value)
	}
	address.Path, address.RawQuery, address.Fragment = prefix+"/alerts", query.Encode()+"&start={since}", ""
	return address.String()
}

// filled gives the keys that are left out their preset's values.
func (c StreamConfig) filled() (StreamConfig, error) {
	name := strings.ToLower(c.Preset)
	if _, polled := presets[name]; polled {
		return c, setting.Invalid("preset", "%s is polled: list it under feeds", name)
	} else if name != "" && name != "naads" {
		return c, setting.Invalid("preset", "%q: want naads", c.Preset)
	}
	if name == "naads" {
		c.Address, c.Archive = cmp.Or(c.Address, "streaming.alertready.ca:8443"), cmp.Or(c.Archive, "https://cap.alertready.ca")
	}
	c.TLS = cmp.Or(c.TLS, new(name == "naads" || c.CAFile != ""))
	if c.Archive == none {
		c.Archive = ""
	}
	return c, nil
}
