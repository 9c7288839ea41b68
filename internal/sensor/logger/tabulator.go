package logger

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A tabulator turns the rows of a file into the rows of a Table.
type tabulator struct {
	layout
	numbers  numbers
	calendar calendar
	problems *problems
}

func (t tabulator) tabulate(rows []record) (Table, error) {
	table := Table{Columns: []string{"sensor", "value"}}
	if t.timed() {
		table.Columns = append(table.Columns, "time")
	}
	var others []int
	for _, at := range t.others {
		if name := strings.ToLower(strings.Join(strings.Fields(t.names[at]), "_")); !slices.Contains(table.Columns, name) {
			table.Columns, others = append(table.Columns, name), append(others, at)
		}
	}
	withUnit := t.units[t.values[0]] != "" && !slices.Contains(table.Columns, "unit")
	if withUnit {
		table.Columns = append(table.Columns, "unit")
	}
	times, needed := t.times(rows), max(t.sensor, t.date, t.time, slices.Min(t.values))
	for i, r := range rows {
		// Rows may leave out empty cells at their end, but the last line may as well have been cut off in a number.
		if r.width <= needed || r.unended && r.width < len(t.names) && slices.Contains(t.values, r.width-1) {
			t.problems.add(r, "%.40q has only %d of %d cells", r.cells[0], r.width, len(t.names))
			continue
		}
		var shared []any
		if t.timed() {
			if times[i].err != nil {
				t.problems.add(r, "the time %.40q %v", t.stamp(r), times[i].err)
				continue
			}
			shared = append(shared, times[i].at)
		}
		for _, at := range others {
			shared = append(shared, t.detail(r, at))
		}
		for _, at := range t.values {
			name := t.sensorName(r, at)
			if name == "" {
				t.problems.add(r, "no sensor is named")
				break
			}
			if t.wide && r.cell(at) == "" { // Sensors that are read at different rates leave gaps.
				continue
			}
			row := append([]any{name, t.value(r, at)}, shared...)
			if withUnit {
				row = append(row, t.units[at])
			}
			if r.unended {
				table.Unended++
			}
			if table.Rows = append(table.Rows, row); len(table.Rows)*len(row) > maxCells {
				return Table{}, fmt.Errorf("the readings take more than %d cells: split the file", maxCells)
			}
		}
	}
	return table, nil
}

type rowTime struct {
	at  time.Time
	err error
}

// times reads each row's time. In the hour that repeats, a sensor's clock going back shows the second pass.
func (t tabulator) times(rows []record) []rowTime {
	times := make([]rowTime, len(rows))
	if !t.timed() {
		return times
	}
	last, rising := map[string]time.Time{}, 0
	choices := map[int][]time.Time{}
	for i, r := range rows {
		found, err := t.calendar.instants(t.stamp(r))
		if times[i].err = err; err != nil {
			continue
		}
		if len(found) > 1 {
			choices[i] = found
		}
		if before, seen := last[r.cell(t.sensor)]; seen {
			rising += found[0].Compare(before)
		}
		times[i].at, last[r.cell(t.sensor)] = found[0], found[0]
	}
	clear(last)
	for n := range rows {
		i := n
		if rising < 0 { // The newest row is first.
			i = len(rows) - 1 - n
		}
		sensor := rows[i].cell(t.sensor)
		if found := choices[i]; found != nil && !found[0].After(last[sensor]) {
			times[i].at = found[1]
		}
		last[sensor] = times[i].at
	}
	return times
}

func (t tabulator) value(r record, at int) any {
	text, isText := t.detail(r, at).(string)
	if !isText {
		return nil
	}
	if number, err := strconv.ParseFloat(text, 64); err == nil && isNumber(text) {
		return number
	}
	return text
}

// detail returns a cell as text, so that a code keeps its leading zeros, with a number's marks made plain.
func (t tabulator) detail(r record, at int) any {
	cell := r.cell(at)
	if cell == "" {
		return nil
	}
	switch plain, err := t.numbers.plain(cell, at); {
	case err == nil:
		return plain
	case errors.Is(err, errAmbiguousNumber):
		t.problems.add(r, "%.40q %v", cell, err)
		return cell + " (ambiguous)"
	}
	return cell
}
