package main

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

func TestOnlyAGaugeThatIsReadAndJudgedIsNormal(t *testing.T) {
	value, shelf := new(1.0), &model.Shelf{}
	for want, one := range map[string]model.Sensor{
		"Normal":      {Value: value},
		"SILENT":      {Value: value, State: model.SensorSilent, Fault: "no reading"},
		"FAULTY":      {Value: value, Fault: "from a site that tells no state"},
		"OUT OF DATE": {Value: value, OutOfDate: true},
		"OVER LIMIT":  {Value: value, Shelved: shelf, Over: "above 0.5 m"},
		"Shelved":     {Value: value, Shelved: shelf},
		"No limits":   {Value: value, State: model.SensorNoLimits},
	} {
		one.Level = "Normal"
		assert.Equal(t, want, levelOf(one))
	}
}

func TestForgettingCancelsNoWarningUnasked(t *testing.T) {
	weir := model.Sensor{Rule: "river", Sensor: "weir", Level: "Severe"}
	assert.NoError(t, checkForgetting(weir, false))
	assert.ErrorContains(t, checkForgetting(weir, true), `cancel its Severe warning at every site and page "Ended"`)
	weir.SourceDown = true
	assert.ErrorContains(t, checkForgetting(weir, false), "the whole source of rule river is down")
}
