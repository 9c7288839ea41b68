package incident

import "math/bits"

// hilbertSteps maps a turn of the curve and four bits each of x and y to eight
// bits of distance along it and the next turn.
var hilbertSteps = func() (steps [4 << 8]uint16) {
	for i := range steps {
		swapped, mirrored, distance := i>>8&1, i>>9, 0
		for bit := 3; bit >= 0; bit-- {
			x, y := i>>(4+bit)&1^mirrored, i>>bit&1^mirrored
			if swapped == 1 {
				x, y = y, x
			}
			distance = distance<<2 | (3*x ^ y)
			if y == 0 {
				swapped, mirrored = swapped^1, mirrored^x
			}
		}
		steps[i] = uint16(mirrored<<9 | swapped<<8 | distance)
	}
	return steps
}()

// hilbert returns 40 bits of a point's distance along a curve that fills the
// plane without jumping, so that points near in order are near on the map.
func hilbert(x, y uint32) (distance uint64) {
	var step uint16
	for range 5 {
		step = hilbertSteps[step&0x300|uint16(x>>28<<4|y>>28)]
		distance, x, y = distance<<8|uint64(step&0xff), x<<4, y<<4
	}
	return distance
}

// A comb says which of eight stripes, repeated over the world, a box lies in
// each way. Boxes whose combs do not meet are apart, which two bytes in a leaf
// can tell without a trip to memory for the box itself.
type comb struct{ x, y uint8 }

func combOf(x, y span) comb { return comb{stripes(x), stripes(y)} }

func stripes(s span) uint8 {
	const widthBits = 19 // about 5 km
	first, last := s.lo>>widthBits, s.hi>>widthBits
	return bits.RotateLeft8(2<<min(last-first, 7)-1, int(first%8))
}

func (c comb) meets(o comb) bool { return c.x&o.x != 0 && c.y&o.y != 0 }
