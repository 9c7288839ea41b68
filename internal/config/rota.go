package config

import (
	"fmt"
	"path/filepath"

	"alertnet/internal/model"
	"alertnet/internal/rota"
)

// LoadRota reads and checks a rota file, as Load does a configuration.
func LoadRota(path string) (plan model.Plan, err error) {
	text, err := readText(path)
	if err != nil {
		return plan, fmt.Errorf("read the rota: %w", err)
	}
	d := newDecoder(path, filepath.Dir(path))
	if d.decodeText(text, &plan) {
		d.blame("", rota.Check(plan))
	}
	if len(d.mistakes) > 0 {
		return plan, d.mistakes.sorted()
	}
	return plan, nil
}
