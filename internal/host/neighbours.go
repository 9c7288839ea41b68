package host

import (
	"context"
	"errors"
	"slices"

	"alertnet/internal/exchange"
)

// The first release would close the link on a question.
var errMayNotAsk = errors.New("sites cannot ask each other until every one is at level 2")

// Neighbours asks the linked sites questions outside the log, and answers theirs.
type Neighbours struct{ host *Host }

// Neighbours returns the way to the linked sites.
func (h *Host) Neighbours() Neighbours { return Neighbours{h} }

// List returns the sites that can be asked, in order.
func (n Neighbours) List() []string {
	if !n.host.Upgraded() {
		return nil
	}
	return n.host.exchange.Neighbours()
}

// Sites returns all the network's sites, linked or not, with this one.
func (n Neighbours) Sites(ctx context.Context) ([]string, error) {
	return Ask(ctx, n.host.Loop, func() []string { return slices.Clone(n.host.Engine.Core.Sites()) })
}

// Handle says who answers questions on a topic. The handler must end soon after its context.
func (n Neighbours) Handle(topic string, handler exchange.Handler) {
	n.host.exchange.Handle(topic, handler)
}

// Ask returns a neighbour's answer.
func (n Neighbours) Ask(ctx context.Context, peer, topic string, question []byte) ([]byte, error) {
	if !n.host.Upgraded() {
		return nil, errMayNotAsk
	}
	return n.host.exchange.Ask(ctx, peer, topic, question)
}
