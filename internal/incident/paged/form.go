package paged

import (
	"encoding/binary"
	"hash/crc32"
	"math/bits"
	"slices"
)

// A Form is how a list's pages are written.
type Form uint8

const (
	// Columns suits items that are like their neighbours. It writes the first four bytes of every item, then the
	// next four, and so on. Each is the difference from the item before, in as few bytes as its column needs.
	Columns Form = iota
	// Raw suits bitmaps.
	Raw
)

var le = binary.LittleEndian

func zigzag(difference uint32) uint32 { return difference<<1 ^ uint32(int32(difference)>>31) }

func (f Form) encode(to, page []byte, itemSize int) []byte {
	if f == Raw {
		return append(to, page...)
	}
	for column := 0; column < itemSize; column += 4 {
		first := le.Uint32(page[column:])
		var all uint32
		for at, last := column+itemSize, first; at < len(page); at += itemSize {
			word := le.Uint32(page[at:])
			all, last = all|zigzag(word-last), word
		}
		width := (bits.Len32(all) + 7) / 8
		if to = le.AppendUint32(append(to, byte(width)), first); width == 0 {
			continue
		}
		end := len(to)
		to = slices.Grow(to, len(page)/itemSize*4)
		room := to[:cap(to)]
		for at, last := column+itemSize, first; at < len(page); at += itemSize {
			word := le.Uint32(page[at:])
			le.PutUint32(room[end:], zigzag(word-last))
			end, last = end+width, word
		}
		to = room[:end]
	}
	// This lets every difference be read as four bytes.
	return append(to, 0, 0, 0, 0)
}

func (f Form) decode(page, data []byte, itemSize int) (whole bool) {
	if f == Raw {
		return copy(page, data) == len(page)
	}
	for column := 0; column < itemSize; column += 4 {
		if len(data) == 0 || len(data) < 5+int(data[0])*(len(page)/itemSize-1)+4 {
			return false
		}
		width, word, from := int(data[0]), le.Uint32(data[1:]), 5
		mask := uint32(uint64(1)<<(8*width) - 1)
		le.PutUint32(page[column:], word)
		for at := column + itemSize; at < len(page); at += itemSize {
			difference := le.Uint32(data[from:]) & mask
			word, from = word+(difference>>1^-(difference&1)), from+width
			le.PutUint32(page[at:], word)
		}
		data = data[from:]
	}
	return len(data) == 4
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(key, data []byte) uint32 {
	return crc32.Update(crc32.Checksum(key, castagnoli), castagnoli, data)
}

func seal(key, data []byte) []byte { return le.AppendUint32(data, checksum(key, data)) }

func unseal(key, value []byte) (data []byte, sound bool) {
	if len(value) < 4 {
		return nil, false
	}
	data = value[:len(value)-4]
	return data, le.Uint32(value[len(data):]) == checksum(key, data)
}
