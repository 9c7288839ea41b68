package incident

import "alertnet/internal/alert"

// WithAuthor adds to a digest the name of whoever sent its alert. A digest of format 1
// is returned as it is, since the first release refuses one with anything after it.
func WithAuthor(data []byte, by string) []byte {
	if by == "" || IsFirstDigest(data) {
		return data
	}
	return appendField(data, []byte(alert.Clip(by, maxTextBytes)))
}

// AuthorOf returns what WithAuthor added, if anything.
func AuthorOf(data []byte) string {
	var d digest
	if d.decode(data) != nil || string(d.author) == Relay {
		return ""
	}
	return string(d.author)
}

// Relay is the author of what came from a feed or a stream. No person's name has a control character.
const Relay = "\x00relay"

// IsRelayed reports whether a digest's author is Relay.
func IsRelayed(data []byte) bool {
	var d digest
	return d.decode(data) == nil && string(d.author) == Relay
}
