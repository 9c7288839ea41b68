package config

import (
	"encoding"
	"maps"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"alertnet/internal/setting"
)

const (
	// maxNodes bounds the values read, which aliases can multiply, and
	// maxMergeDepth a chain of <<. Past either the file is refused.
	maxNodes      = 1_000_000
	maxMergeDepth = 16
)

// A decoder fills a struct from YAML nodes. Unlike the library's own, it goes
// on after a mistake, remembers each key's line, and forgives letter case.
// It quotes a value only where a number, a switch or a duration belongs, since
// any other might be a password.
type decoder struct {
	file, dir string
	lines     map[string]int
	// unread lists the paths whose values were reported as unusable.
	unread   []string
	mistakes Mistakes
	visited  int
}

func newDecoder(file, dir string) *decoder {
	return &decoder{file: file, dir: dir, lines: map[string]int{}}
}

func (d *decoder) resolve(path *string) {
	if *path != "" && !filepath.IsAbs(*path) {
		*path = filepath.Join(d.dir, *path)
	}
}

func (d *decoder) refuse(n *yaml.Node, path, format string, args ...any) {
	d.report(n.Line, path, format, args...)
	d.skip(path)
}

func (d *decoder) skip(path string) {
	if len(d.unread) < maxMistakes {
		d.unread = append(d.unread, path)
	}
}

// visit follows an alias, and returns nil once maxNodes is reached.
func (d *decoder) visit(n *yaml.Node) *yaml.Node {
	if d.visited++; d.visited == maxNodes+1 {
		d.report(n.Line, "", "the file expands to more than %d values", maxNodes)
	}
	switch {
	case d.visited > maxNodes:
		return nil
	case n.Kind == yaml.AliasNode:
		return n.Alias
	}
	return n
}

func isNull(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.ShortTag() == "!!null" }

func (d *decoder) decode(n *yaml.Node, v reflect.Value, path string) {
	if n = d.visit(n); n == nil || isNull(n) {
		return
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	switch target := v.Addr().Interface().(type) {
	case *setting.Secret:
		if n.Kind != yaml.MappingNode {
			d.refuse(n, path, "say where the secret is kept: {env: NAME} or {file: PATH}")
			return
		}
		d.decodeStruct(n, v, path)
		d.resolve(&target.File)
		return
	case encoding.TextUnmarshaler:
		if err := target.UnmarshalText([]byte(n.Value)); err != nil {
			d.refuse(n, path, "%v", err)
		}
		return
	case yaml.Unmarshaler:
		if err := target.UnmarshalYAML(n); err != nil {
			d.refuse(n, path, "%v", err)
		}
		return
	}
	switch v.Kind() {
	case reflect.Struct:
		d.decodeStruct(n, v, path)
	case reflect.Map:
		d.decodeMap(n, v, path)
	case reflect.Slice:
		d.decodeList(n, v, path)
	default:
		d.decodeScalar(n, v, path)
	}
}

// decodeList takes a lone value for a list of one.
func (d *decoder) decodeList(n *yaml.Node, v reflect.Value, path string) {
	items := n.Content
	if n.Kind != yaml.SequenceNode {
		items = []*yaml.Node{n}
	}
	if d.visited > maxNodes-len(items) {
		d.visited = maxNodes
		d.visit(n)
		return
	}
	v.Set(reflect.MakeSlice(v.Type(), len(items), len(items)))
	for i, each := range items {
		d.lines[item(path, i)] = each.Line
		if isNull(each) {
			d.refuse(each, item(path, i), "is empty")
		}
		d.decode(each, v.Index(i), item(path, i))
	}
}

func (d *decoder) decodeMap(n *yaml.Node, v reflect.Value, path string) {
	v.Set(reflect.MakeMap(v.Type()))
	for _, p := range d.pairs(n, path, strings.TrimSpace, 0) {
		value, at := reflect.New(v.Type().Elem()).Elem(), child(path, p.key.Value)
		d.lines[at] = p.key.Line
		d.decode(p.value, value, at)
		v.SetMapIndex(reflect.ValueOf(p.key.Value).Convert(v.Type().Key()), value)
	}
}

func (d *decoder) decodeStruct(n *yaml.Node, v reflect.Value, path string) {
	fields := map[string]reflect.Value{}
	collectFields(v, fields)
	names := slices.Sorted(maps.Keys(fields))
	for _, p := range d.pairs(n, path, fold, 0) {
		i := slices.IndexFunc(names, func(name string) bool { return fold(name) == fold(p.key.Value) })
		if i >= 0 {
			d.lines[child(path, names[i])] = p.key.Line
			d.decode(p.value, fields[names[i]], child(path, names[i]))
			continue
		}
		// In {key:value}, written without its space, the value is part of the key.
		key, _, fused := strings.Cut(p.key.Value, ":")
		if fused {
			d.report(p.key.Line, path, "put a space after the colon of %.40q", key)
		} else {
			d.report(p.key.Line, path, "unknown key %.40q; %s", key, suggest(key, names))
		}
		if meant := Nearest(key, names); meant != "" {
			d.skip(child(path, meant))
		}
	}
}

func collectFields(v reflect.Value, fields map[string]reflect.Value) {
	for field, value := range v.Fields() {
		name, option, _ := strings.Cut(field.Tag.Get("yaml"), ",")
		if option == "inline" {
			collectFields(value, fields)
		} else if name != "" && name != "-" {
			fields[name] = value
		}
	}
}

var separators = strings.NewReplacer("_", "", "-", "", " ", "")

// fold makes min_severity, Min-Severity and minSeverity one key.
func fold(key string) string { return separators.Replace(strings.ToLower(key)) }

type pair struct{ key, value *yaml.Node }

// pairs returns a mapping's own entries, then those it merges in with << and
// does not override. Keys with the same normal form are the same key.
func (d *decoder) pairs(n *yaml.Node, path string, normal func(string) string, depth int) []pair {
	if n = d.visit(n); n == nil {
		return nil
	}
	if n.Kind != yaml.MappingNode {
		d.refuse(n, path, "want keys and values, like key: value")
		return nil
	}
	if depth > maxMergeDepth {
		d.refuse(n, path, "<< is nested more than %d deep, or merges itself", maxMergeDepth)
		d.visited = maxNodes + 1
		return nil
	}
	var pairs []pair
	var merged []*yaml.Node
	seen := map[string]int{}
	for entry := range slices.Chunk(n.Content, 2) {
		key, value := entry[0], entry[1]
		d.visit(key)
		switch line, twice := seen[normal(key.Value)]; {
		case key.ShortTag() == "!!merge" && value.Kind == yaml.SequenceNode:
			merged = append(merged, value.Content...)
		case key.ShortTag() == "!!merge":
			merged = append(merged, value)
		case twice:
			d.report(key.Line, path, "%.40q is already given on line %d", key.Value, line)
		default:
			seen[normal(key.Value)] = key.Line
			pairs = append(pairs, pair{key, value})
		}
	}
	for _, other := range merged {
		for _, p := range d.pairs(other, path, normal, depth+1) {
			if _, overridden := seen[normal(p.key.Value)]; !overridden {
				seen[normal(p.key.Value)] = p.key.Line
				pairs = append(pairs, p)
			}
		}
	}
	return pairs
}

// decodeScalar goes by the field's type, not YAML's guess: a geocode 012345
// stays as written, and "4.0" in quotes is a number.
func (d *decoder) decodeScalar(n *yaml.Node, v reflect.Value, path string) {
	if n.Kind != yaml.ScalarNode {
		d.refuse(n, path, "want a single value; put text that starts with { or [ in quotes")
		return
	}
	text := strings.ToLower(strings.TrimSpace(n.Value))
	number, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
	isNumber := err == nil && !math.IsNaN(number) && !math.IsInf(number, 0)
	switch {
	case v.Kind() == reflect.String:
		v.SetString(n.Value)
	case v.Kind() == reflect.Bool:
		on := slices.Contains([]string{"true", "yes", "on"}, text)
		if v.SetBool(on); !on && !slices.Contains([]string{"false", "no", "off"}, text) {
			d.refuse(n, path, "want true or false, not %.40q", n.Value)
		}
	case v.CanFloat() && isNumber:
		v.SetFloat(number)
	case v.CanFloat():
		d.refuse(n, path, "want a number like 4.25, not %.40q", n.Value)
	case v.CanInt() && isNumber && number == math.Trunc(number) && math.Abs(number) <= math.MaxInt32:
		v.SetInt(int64(number))
	default:
		d.refuse(n, path, "want a whole number, not %.40q", n.Value)
	}
}
