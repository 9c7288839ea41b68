package apply

// fields splits a row's text into n values, of which a NULL is nil. Whether the text is well formed is for the server to say.
func fields(row []byte, n int) [][]byte {
	values := make([][]byte, n)
	quoted := false
	for i, field := 1, 0; i < len(row)-1 && field < n; i++ {
		switch b := row[i]; {
		case b == '\\', b == '"' && quoted && row[i+1] == '"':
			i++
			values[field] = append(values[field], row[i])
		case b == '"':
			if quoted = !quoted; values[field] == nil {
				values[field] = []byte{}
			}
		case b == ',' && !quoted:
			field++
		default:
			values[field] = append(values[field], b)
		}
	}
	return values
}

// array writes rows as the text of an array.
func array(rows [][]byte) []byte {
	size := 2
	for _, row := range rows {
		size += len(row) + 3
	}
	text := append(make([]byte, 0, size), '{')
	for i, row := range rows {
		if i > 0 {
			text = append(text, ',')
		}
		text = append(text, '"')
		for _, b := range row {
			if b == '"' || b == '\\' {
				text = append(text, '\\')
			}
			text = append(text, b)
		}
		text = append(text, '"')
	}
	return append(text, '}')
}
