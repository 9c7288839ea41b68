package config

import (
	"cmp"
	"errors"
	"net"
	"net/url"
	"os"
	"slices"
	"strings"

	"alertnet/internal/notify"
)

// maxConsoleURLBytes leaves room for the news in a chat message.
const maxConsoleURLBytes = 200

// Receivers returns Notify, with the console's address filled in. If the file
// gives none, it is made from listening, the URL of the site's listener or "".
func (f *File) Receivers(listening string) []notify.Receiver {
	console := f.Console.URL
	if checkConsoleURL(f.PublicFeed.URL) == nil {
		console = cmp.Or(console, f.PublicFeed.URL)
	}
	receivers := slices.Clone(f.Notify)
	for i := range receivers {
		receivers[i].Console = cmp.Or(console, reachable(listening))
	}
	return receivers
}

// reachable puts the machine's name in place of an address that stands for every interface.
func reachable(listening string) string {
	address, err := url.Parse(listening)
	if err != nil || !net.ParseIP(address.Hostname()).IsUnspecified() {
		return listening
	}
	name, _ := os.Hostname()
	address.Host = net.JoinHostPort(cmp.Or(name, "localhost"), address.Port())
	return address.String()
}

func checkConsoleURL(text string) error {
	if text != "" && (!isWebAddress(text) || len(text) > maxConsoleURLBytes || strings.ContainsAny(text, "?#<>| ")) {
		return errors.New("want an address like https://alerts.example.org, of at most 200 bytes")
	}
	return nil
}
