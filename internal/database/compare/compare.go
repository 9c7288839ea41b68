package compare

import (
	"fmt"
	"maps"
	"slices"

	"alertnet/internal/model"
)

// Copies compares digests that were made at one position, by their sites.
func Copies(digests map[string]Digest) model.Comparison {
	v := model.Comparison{Sites: append([]string{}, slices.Sorted(maps.Keys(digests))...), Silent: []model.SilentCopy{}, Differences: []model.Difference{}, Skipped: []string{}}
	objects, weak, majors := map[string]bool{}, map[string]bool{}, map[int]bool{}
	for _, d := range digests {
		weak[d.Weak], majors[d.Major] = true, true
		for name := range d.Schema {
			objects[name] = true
		}
	}
	// group reports whether the sites agree, and notes it if they do not.
	group := func(object, in string, of func(Digest) (key, holds string)) bool {
		var groups []model.Agreement
		var keys []string
		for _, site := range v.Sites {
			key, holds := of(digests[site])
			if !slices.Contains(keys, key) {
				keys, groups = append(keys, key), append(groups, model.Agreement{Holds: holds})
			}
			i := slices.Index(keys, key)
			groups[i].Sites = append(groups[i].Sites, site)
		}
		if len(groups) > 1 {
			slices.SortStableFunc(groups, func(a, b model.Agreement) int { return len(b.Sites) - len(a.Sites) })
			v.Differences = append(v.Differences, model.Difference{Object: object, In: in, Groups: groups})
		}
		return len(groups) == 1
	}
	for _, name := range slices.Sorted(maps.Keys(objects)) {
		alike := group(name, "schema", func(d Digest) (key, holds string) {
			if d.Schema[name] == "" {
				return "", "missing"
			} else if loose := d.Views[name]; loose != "" && len(majors) > 1 {
				return loose, ""
			}
			return d.Schema[name], ""
		})
		first, isTable := digests[v.Sites[0]].Rows[name]
		if !isTable {
			continue
		}
		v.Tables++
		found := len(v.Differences)
		agree := !alike || group(name, "rows", func(d Digest) (key, holds string) {
			r := d.Rows[name]
			if holds = fmt.Sprint(r.Count, " rows"); r.Count == 1 {
				holds = "1 row"
			}
			return holds + r.Sum, holds
		})
		if !agree && first.AppendOnly && len(weak) > 1 {
			v.Differences, v.Skipped = v.Differences[:found], append(v.Skipped, name)
		}
	}
	v.Equal = len(v.Differences) == 0
	return v
}
