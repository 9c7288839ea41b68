package order

// A table is as the catalog has it.
type table struct {
	id uint32
	// names has each way in which a change may spell it.
	names   []string
	related []uint32
}

// groupTables puts in one group the tables of which a row in one can decide the fate of a row in another.
func groupTables(tables []table) map[string]groups {
	parent := map[uint32]uint32{}
	root := func(id uint32) uint32 {
		for parent[id] != 0 {
			id = parent[id]
		}
		return id
	}
	for _, t := range tables {
		for _, other := range t.related {
			if a, b := root(t.id), root(other); a != b {
				parent[max(a, b)] = min(a, b)
			}
		}
	}
	byRoot, byName := map[uint32]groups{}, map[string]groups{}
	for _, t := range tables {
		if byRoot[root(t.id)] == 0 {
			byRoot[root(t.id)] = 1 << (len(byRoot) % 64)
		}
		for _, name := range t.names {
			byName[name] = byRoot[root(t.id)]
		}
	}
	return byName
}
