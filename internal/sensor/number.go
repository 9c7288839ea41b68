package sensor

import (
	"fmt"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"alertnet/internal/sensor/query"
)

// A Number is the same for every sensor, or is read from a column of each one's row.
type Number struct {
	Value  float64
	Column string
}

// UnmarshalYAML reads 4.25 or "{warn}". Without its quotes the second is a mapping to YAML, which is taken as meant.
func (n *Number) UnmarshalYAML(node *yaml.Node) error {
	text := strings.TrimSpace(node.Value)
	if node.Kind == yaml.MappingNode && len(node.Content) == 2 && node.Content[1].Value == "" {
		text = "{" + node.Content[0].Value + "}"
	}
	if text != "" && placeholder.FindString(text) == text {
		*n = Number{Column: fieldName(text)}
		return nil
	}
	value, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
	if err != nil || !finite(value) {
		return fmt.Errorf(`want a number like 4.25, not %.40q; a column is written like "{warn}"`, node.Value)
	}
	*n = Number{Value: value}
	return nil
}

// fixed reports whether the rule itself gives the number.
func (n *Number) fixed() bool { return n != nil && n.Column == "" }

// in returns the number for one row. It is not given if it was left out, is NULL or is unreadable.
func (n *Number) in(row func(column string) string) (value float64, given bool, err error) {
	switch {
	case n == nil:
		return 0, false, nil
	case n.Column == "":
		return n.Value, true, nil
	case row(n.Column) == "":
		return 0, false, nil
	}
	if value, err = query.Number(row(n.Column)); err != nil {
		return 0, false, fmt.Errorf("its %s %w", n.Column, err)
	}
	return value, true, nil
}
