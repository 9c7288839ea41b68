package mqtt

import (
	"testing"

	"github.com/stretchr/testify/assert"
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
