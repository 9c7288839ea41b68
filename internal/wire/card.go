package wire

import "alertnet/internal/codec"

// A Card follows a Greeting with what the protocol has no use for: where sites
// listen, and what time it is.
type Card struct {
	// Clock is the sender's wall clock in Unix milliseconds.
	Clock int64
	// Addresses are the sender's own, whose host may be unspecified, and those that it has learned.
	Addresses []Address
	// Dials lists the sites whose addresses the sender was given by its operator.
	Dials []string
}

// An Address is where a site takes peers.
type Address struct{ Site, HostPort string }

// AppendTo adds the card to an encoded greeting that is above the first level.
func (c Card) AppendTo(greeting []byte) []byte {
	w := codec.Writer(greeting)
	w.Int(c.Clock)
	codec.WriteList(&w, c.Addresses, func(w *codec.Writer, a Address) {
		w.String(a.Site)
		w.String(a.HostPort)
	})
	codec.WriteList(&w, c.Dials, (*codec.Writer).String)
	return w
}

// DecodeCard reports false for a greeting without one.
func DecodeCard(greeting []byte) (Card, bool) {
	r := codec.NewReader(greeting)
	g, err := readGreeting(r)
	c := Card{r.Int(), codec.ReadList(r, func(r *codec.Reader) Address { return Address{r.Text(), r.Text()} }), codec.ReadList(r, (*codec.Reader).Text)}
	return c, err == nil && g.Level > 0 && r.Err() == nil
}
