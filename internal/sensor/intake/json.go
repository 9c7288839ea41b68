package intake

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"alertnet/internal/setting"
	"alertnet/internal/textfile"
)

const (
	eachOf = "[]"
	parent = "../"
)

// A Mapping finds readings in JSON. Its paths are those of GJSON.
type Mapping struct {
	// Rows leads to the list of readings, with [] after each list on the way.
	Rows string `yaml:"rows"`
	// Fields has a path for each column, from the reading or, after ../, from
	// what holds its list. Without any, a reading's members are its columns.
	Fields map[string]string `yaml:"fields"`
}

// Validate returns every mistake as a setting.Problem.
func (m Mapping) Validate() error {
	var errs []error
	if len(m.Fields) > 0 && !m.Names(Value) {
		errs = append(errs, setting.Invalid("fields", "needs a path for value"))
	}
	for _, name := range slices.Sorted(maps.Keys(m.Fields)) {
		switch path, up := climb(m.Fields[name]); {
		case path == "" || strings.Contains(path, eachOf) || strings.HasPrefix(path, "$."):
			errs = append(errs, setting.Invalid("fields."+name, "want a path like latest.value or coordinates.0"))
		case up > len(m.lists()):
			errs = append(errs, setting.Invalid("fields."+name, "has more ../ than rows has lists"))
		}
	}
	return errors.Join(errs...)
}

// Names reports whether Fields has a path for the column.
func (m Mapping) Names(column string) bool {
	for name := range m.Fields {
		if strings.EqualFold(name, column) {
			return true
		}
	}
	return false
}

func (m Mapping) lists() []string {
	lists := strings.Split(strings.TrimSuffix(strings.TrimSpace(m.Rows), eachOf), eachOf)
	for i := range lists {
		lists[i] = strings.TrimPrefix(lists[i], ".")
	}
	return lists
}

func climb(path string) (rest string, up int) {
	for rest = strings.TrimSpace(path); strings.HasPrefix(rest, parent); up++ {
		rest = rest[len(parent):]
	}
	return rest, up
}

// Read hands over each reading in a document. A column that is not found is
// left out, but for a time that Fields names: its absence must not pass for now.
func (m Mapping) Read(data []byte, take func(Row)) error {
	data = textfile.Clean(data)
	if !json.Valid(data) {
		return fmt.Errorf("it is not JSON: %w", json.Unmarshal(data, new(struct{})))
	}
	document, lists := gjson.ParseBytes(data), m.lists()
	if m.Rows == "" && document.Get("readings").IsArray() {
		lists = []string{"readings"}
	}
	if lists[0] != "" && !document.Get(lists[0]).Exists() {
		return fmt.Errorf("it has no %q, where rows says that the readings are", lists[0])
	}
	row := Row{}
	if m.Names(Time) {
		row[Time] = nil
	}
	m.descend(document, lists, row, take)
	return nil
}

// descend looks up each column at its own depth, so that a station is searched once for all its readings.
func (m Mapping) descend(node gjson.Result, lists []string, outer Row, take func(Row)) {
	row := maps.Clone(outer)
	for name, field := range m.Fields {
		if path, up := climb(field); up == len(lists) {
			if found := node.Get(path); found.Exists() {
				row[strings.ToLower(name)] = cell(found)
			}
		}
	}
	if len(lists) == 0 {
		if len(m.Fields) == 0 {
			addMembers(row, node)
		}
		take(row)
		return
	}
	if lists[0] != "" {
		node = node.Get(lists[0])
	}
	if node.IsArray() {
		node.ForEach(func(_, item gjson.Result) bool {
			m.descend(item, lists[1:], row, take)
			return true
		})
	} else if node.Type != gjson.Null { // Some services write a list of one without its brackets.
		m.descend(node, lists[1:], row, take)
	}
}

func addMembers(row Row, node gjson.Result) {
	if !node.IsObject() {
		row[Value] = cell(node)
		return
	}
	node.ForEach(func(name, member gjson.Result) bool {
		row[strings.ToLower(name.Str)] = cell(member)
		return true
	})
	if row[Time] == nil || row[Time] == "" {
		delete(row, Time)
	}
}

// cell keeps a number as it was written, since a long one may be a name. It
// copies, so that a cell that is kept does not hold on to the whole document.
func cell(value gjson.Result) any {
	switch value.Type {
	case gjson.Null:
		return nil
	case gjson.True:
		return int64(1)
	case gjson.False:
		return int64(0)
	case gjson.String:
		return strings.Clone(value.Str)
	}
	return strings.Clone(value.Raw)
}
