// Package pmtilestest builds tiny PMTiles archives.
package pmtilestest

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"slices"
)

// The tile types.
const (
	Vector = 1
	PNG    = 2
)

const headerBytes, maxZoom = 127, 6

// Archive covers the world with one tile, repeated at each zoom up to maxZoom.
func Archive(tileType byte, tile []byte, metadata string) []byte {
	const tiles = (1<<(2*(maxZoom+1)) - 1) / 3
	// The directory has one entry: its first tile, how many repeat it, its length, and its offset plus one.
	root, about := gzipped(varints(1, 0, tiles, len(tile), 1)), gzipped([]byte(metadata))
	out, offset := []byte("PMTiles\x03"), headerBytes
	for _, section := range [][]byte{root, about, nil, tile} {
		out = binary.LittleEndian.AppendUint64(out, uint64(offset))
		out = binary.LittleEndian.AppendUint64(out, uint64(len(section)))
		offset += len(section)
	}
	out, _ = binary.Append(out, binary.LittleEndian, []uint64{tiles, 1, 1})
	out = append(out, 1, 2, 1, tileType, 0, maxZoom)
	out, _ = binary.Append(out, binary.LittleEndian, []int32{-180e7, -85e7, 180e7, 85e7})
	return slices.Concat(out, make([]byte, headerBytes-len(out)), root, about, tile)
}

// Square is a vector tile whose only layer has one polygon, which fills it.
func Square(layer string) []byte {
	const moveTo, threeLines, closePath, forth, back = 9, 26, 15, 8192, 8191
	outline := varints(moveTo, 0, 0, threeLines, forth, 0, 0, forth, back, 0, closePath)
	polygon := slices.Concat(varints(3<<3, 3), field(4, outline))
	return field(3, slices.Concat(varints(15<<3, 2), field(1, []byte(layer)), field(2, polygon), varints(5<<3, 4096)))
}

func field(number int, data []byte) []byte { return append(varints(number<<3|2, len(data)), data...) }

func varints(values ...int) (out []byte) {
	for _, value := range values {
		out = binary.AppendUvarint(out, uint64(value))
	}
	return out
}

func gzipped(data []byte) []byte {
	var out bytes.Buffer
	packer := gzip.NewWriter(&out)
	_, _ = packer.Write(data) // a buffer takes everything
	_ = packer.Close()
	return out.Bytes()
}
