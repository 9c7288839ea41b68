// Package transport keeps one TCP link to each peer and carries opaque
// messages over it.
//
// Messages on a link arrive whole, once and in order, or the link closes.
// Whatever was in flight when a link closed may be lost, and nothing is sent
// again: the caller catches up on the next link. A link works if either end
// can dial the other. A slow peer never slows another, since each has its own
// bounded queue and goroutines.
//
// The listening port also takes raw CAP clients, which are handed to the
// caller. An HTTP request never is.
//
// Every method is safe for concurrent use. Callbacks for different peers run
// concurrently, and all must return for Transport.Close to return.
// docs/transport.md describes the wire format.
package transport
