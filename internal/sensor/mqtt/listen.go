package mqtt

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"alertnet/internal/sensor/intake"
	"alertnet/internal/web"
)

const (
	// maxWaiting messages wait to be judged, and then share one write to disk. The broker holds the rest.
	maxWaiting = 64

	firstPause, longestPause = 250 * time.Millisecond, 15 * time.Second
	// steady is how long a connection must last for its end to count as a new failure.
	steady = time.Minute

	atLeastOnce, refused = 1, 0x80
	goodbyeMillis        = 1000
)

// Listen hands readings to the rule until ctx ends, and connects again whenever it must.
func Listen(ctx context.Context, c Config, rule intake.Receiver) {
	for failures := 1; ; failures++ {
		began := time.Now()
		err := c.connect(ctx, rule)
		if ctx.Err() != nil {
			return
		}
		if errors.Is(err, io.EOF) {
			err = fmt.Errorf("the broker closed the connection: if it keeps doing so, check whether it wants mqtts://, and that no other client is named %q", c.ClientID)
		}
		rule.Linked(fmt.Errorf("%s: %w", c.address(), err))
		if time.Since(began) > steady {
			failures = 1
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(web.Backoff(failures, firstPause, longestPause)):
		}
	}
}

// connect serves one connection. What it leaves unacknowledged, the broker sends again on the next.
func (c Config) connect(ctx context.Context, rule intake.Receiver) error {
	options, err := c.options()
	if err != nil {
		return err
	}
	ctx, end := context.WithCancelCause(ctx)
	waiting := make(chan paho.Message, maxWaiting)
	options.SetConnectionLostHandler(func(_ paho.Client, err error) { end(err) })
	// The session's backlog arrives before any subscription is made, so the handler is the default one.
	options.SetDefaultPublishHandler(func(_ paho.Client, message paho.Message) {
		select {
		case waiting <- message:
		case <-ctx.Done():
		}
	})
	client := paho.NewClient(options)
	defer client.Disconnect(goodbyeMillis)
	defer end(nil)
	began := time.Now()
	connecting := client.Connect().(*paho.ConnectToken)
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-connecting.Done():
	}
	if err := connecting.Error(); err != nil {
		return err
	}
	queue := newBacklog(connecting.SessionPresent(), began, time.Now())
	subscribing := client.Subscribe(c.Topic, atLeastOnce, nil).(*paho.SubscribeToken)
	answered, overdue := subscribing.Done(), time.After(c.Timeout+keepAlive)
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-overdue:
			return errors.New("the broker does not answer the subscription")
		case <-answered:
			if err := subscribing.Error(); err != nil {
				return err
			} else if subscribing.Result()[c.Topic] == refused {
				return fmt.Errorf("the broker refuses the subscription to %q", c.Topic)
			}
			answered, overdue = nil, nil
			rule.Linked(nil)
			queue.heard = time.Now() // A slow disk is no lull.
		case message := <-waiting:
			messages := []paho.Message{message}
			for range len(waiting) {
				messages = append(messages, <-waiting)
			}
			if err := c.hand(messages, queue.lasts(time.Now()), rule); err != nil {
				return err
			}
			queue.heard = time.Now()
		}
	}
}

// hand acknowledges an unreadable message too, which would otherwise come back for ever.
func (c Config) hand(messages []paho.Message, queued bool, rule intake.Receiver) error {
	var batch intake.Batch
	for _, message := range messages {
		c.add(&batch, message, queued)
	}
	if err := rule.Receive(batch); err != nil {
		return err
	}
	for _, message := range messages {
		message.Ack()
	}
	return nil
}
