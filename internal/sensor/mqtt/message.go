package mqtt

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	paho "github.com/eclipse/paho.mqtt.golang"

	"alertnet/internal/sensor/intake"
	"alertnet/internal/textfile"
)

const maxMessageBytes = 256 << 10

func validFilter(filter string) bool {
	levels := strings.Split(filter, "/")
	for i, level := range levels {
		if strings.ContainsAny(level, "+#") && level != "+" && (level != "#" || i < len(levels)-1) {
			return false
		}
	}
	// A shared subscription would give each site only some of the readings.
	return filter != "" && levels[0] != "$share"
}

// sensorOf returns what the wildcards stand for, or else the whole topic.
func sensorOf(filter, topic string) (sensor string, matches bool) {
	var parts []string
	wanted, levels := strings.Split(filter, "/"), strings.Split(topic, "/")
	for i, want := range wanted {
		if want == "#" {
			parts, levels = append(parts, levels[i:]...), wanted
		} else if i >= len(levels) || want != "+" && want != levels[i] {
			return "", false
		} else if want == "+" {
			parts = append(parts, levels[i])
		}
	}
	if len(parts) == 0 {
		parts = []string{topic}
	}
	return strings.Join(parts, "/"), len(levels) == len(wanted)
}

// add puts a message's readings in the batch, or else the reason why it has none.
func (c Config) add(batch *intake.Batch, message paho.Message, queued bool) {
	sensor, matches := sensorOf(c.Topic, message.Topic())
	if !matches {
		return // The session still has a topic that the rule once named.
	}
	err := c.decode(message.Payload(), func(row intake.Row) {
		if _, named := row[intake.Sensor]; !named {
			row[intake.Sensor] = sensor
		}
		switch _, timed := row[intake.Time]; {
		case timed:
		case message.Retained():
			row[intake.Time] = intake.UnknownAge{}
		case queued || message.Duplicate():
			row[intake.Doubt] = "its newest message has no time, and may have waited at the broker"
		}
		batch.Rows = append(batch.Rows, row)
	})
	if err != nil {
		batch.Problems = append(batch.Problems, fmt.Sprintf("a message on %.200q is ignored: %v", message.Topic(), err))
	}
}

func (c Config) decode(payload []byte, take func(intake.Row)) error {
	if len(payload) > maxMessageBytes {
		return fmt.Errorf("it is larger than %d KiB", maxMessageBytes>>10)
	}
	payload = bytes.Trim(textfile.Clean(payload), " \t\r\n\x00")
	if len(payload) == 0 {
		return nil // This is how a retained message is deleted.
	}
	if !bytes.ContainsAny(payload[:1], `{["`) {
		take(intake.Row{intake.Value: string(payload)})
		return nil
	}
	var lacking error
	err := c.Mapping.Read(payload, func(row intake.Row) {
		if _, found := row[intake.Value]; found {
			take(row)
		} else {
			lacking = errors.New("it has no value: say under fields where that is")
		}
	})
	return errors.Join(err, lacking)
}
