package intake

import (
	"strings"

	"alertnet/internal/sensor/logger"
)

// ReadCSV hands over each reading in a logger's or a spreadsheet's file, and says which lines it left out.
func ReadCSV(data []byte, options logger.Options, take func(Row)) (problems []string, err error) {
	table, err := logger.Read(data, options)
	if err != nil {
		return nil, err
	}
	for n, cells := range table.Rows {
		row := make(Row, len(cells))
		for i, name := range table.Columns {
			row[strings.ToLower(name)] = cells[i]
		}
		if n >= len(table.Rows)-table.Unended {
			row[Doubt] = "its newest line has no line end, and may be cut off (if the file is whole, set last_line: whole in the rule's csv section)"
		}
		take(row)
	}
	return table.Problems, nil
}
