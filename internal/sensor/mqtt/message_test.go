package mqtt

import (
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/stretchr/testify/assert"

	"alertnet/internal/sensor/intake"
)

func TestTheTopicNamesTheSensor(t *testing.T) {
	for _, c := range [][3]string{
		{"g/+/level", "g/mill/level", "mill"}, {"g/#", "g/mill/level", "mill/level"}, {"g/#", "g", "g"}, {"g/mill", "g/mill", "g/mill"},
		{"g/+/level", "g/mill/battery"}, {"g/+", "g/mill/level"}, {"g/+/#", "g"},
	} {
		sensor, matches := sensorOf(c[0], c[1])
		if assert.Equal(t, c[2] != "", matches, c) && matches {
			assert.Equal(t, c[2], sensor)
		}
	}
}

func TestABacklogEndsAtALullOrAfterAMinute(t *testing.T) {
	count := func(resumed bool, pause time.Duration) (queued int) {
		now := time.Now()
		for b := newBacklog(resumed, now, now); b.lasts(b.heard.Add(pause)); queued++ {
			b.heard = b.heard.Add(pause)
		}
		return queued
	}
	assert.Zero(t, count(false, time.Millisecond))
	assert.Zero(t, count(true, time.Second))
	assert.Equal(t, 600, count(true, 100*time.Millisecond))
}

type redelivered struct {
	paho.Message
	payload string
}

func (redelivered) Topic() string     { return "weir" }
func (redelivered) Retained() bool    { return false }
func (redelivered) Duplicate() bool   { return true }
func (m redelivered) Payload() []byte { return []byte(m.payload) }

func TestARedeliveredMessageIsDoubtedUnlessItHasATime(t *testing.T) {
	var batch intake.Batch
	for _, payload := range []string{"1", `{"value":1,"time":1773460800}`} {
		Config{Topic: "#"}.add(&batch, redelivered{payload: payload}, false)
	}
	assert.Contains(t, batch.Rows[0], intake.Doubt)
	assert.NotContains(t, batch.Rows[1], intake.Doubt)
}
