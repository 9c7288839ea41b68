package main

import (
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"

	"alertnet/internal/model"
)

func TestReadingAheadKeepsTheOrderAndStopsWithItsReader(t *testing.T) {
	const count, perGroup = 22, 4
	var files []input
	for i := range count {
		files = append(files, input{name: strconv.Itoa(i), data: make([]byte, model.MaxBatchBytes/perGroup), followed: i < count-1})
	}
	assert.Equal(t, files, slices.Collect(readAhead(slices.Values(files))))

	read := make(chan int)
	for range readAhead(func(yield func(input) bool) {
		read <- slices.IndexFunc(files, func(in input) bool { return !yield(in) }) + 1
	}) {
		break
	}
	assert.Equal(t, 2*perGroup, <-read)
}
