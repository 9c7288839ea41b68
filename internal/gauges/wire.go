package gauges

import (
	"bytes"
	"compress/flate"
	"encoding/json"
	"io"
	"math"
	"strconv"
	"sync"
	"time"

	"alertnet/internal/codec"
)

// maxUnpacked bounds an answer once it is decompressed.
const maxUnpacked = 1 << 20

// A want asks for the changes to one site's gauges. A question is a list of them.
type want struct {
	site    string
	epoch   uint64
	cursors [lanes]cursor
}

func writeKey(w *codec.Writer, k key) { w.String(k.rule); w.String(k.sensor) }
func readKey(in *codec.Reader) key    { return key{in.Text(), in.Text()} }

func writeWant(w *codec.Writer, asked want) {
	w.String(asked.site)
	w.Word(asked.epoch)
	for _, c := range asked.cursors {
		w.Uint(c.done)
		writeKey(w, c.after)
	}
}

func readWant(in *codec.Reader) want {
	asked := want{site: in.Text(), epoch: in.Word()}
	for lane := range lanes {
		asked.cursors[lane] = cursor{in.Uint(), readKey(in)}
	}
	return asked
}

// A time travels as an age, so that no site relies on another's clock. It is rounded
// up, so that it cannot grow younger by going round a ring of sites.
func writeAge(w *codec.Writer, at, now time.Time) {
	const century = 100 * 365 * 24 * time.Hour
	w.Uint(uint64((min(max(0, now.Sub(at)), century) + time.Millisecond - 1) / time.Millisecond))
}

func readAge(in *codec.Reader, now time.Time) time.Time {
	return now.Add(-time.Duration(min(in.Uint(), math.MaxInt64/uint64(time.Millisecond))) * time.Millisecond)
}

// writeRow leaves out what an asker with those cursors has already.
func writeRow(w *codec.Writer, r *row, held [lanes]cursor, lane, points int, heard, now time.Time) {
	known := whole(held)
	if passed := r.changed[levelLane]; passed <= held[levelLane].done {
		known = max(known, passed)
	}
	for _, version := range r.changed {
		w.Uint(version)
	}
	if w.Bool(r.gone); r.gone {
		return
	}
	var described []byte
	if r.described > known {
		described, _ = json.Marshal(r.description) // A failure leaves the last description standing.
	}
	w.Uint(r.described)
	w.Bytes(described)
	w.String(r.text)
	w.Byte(r.trend)
	writeAge(w, heard, now)
	fresh := r.history.newest(points)
	for len(fresh) > 1 && fresh[0].version <= max(known, held[lane].done) {
		fresh = fresh[1:]
	}
	var before int64
	codec.WriteList(w, fresh, func(w *codec.Writer, p point) {
		w.Int(p.unixMilli - before)
		w.String(strconv.FormatFloat(p.value, 'g', -1, 64)) // A gauge's few digits are shorter than 8 bytes.
		before = p.unixMilli
	})
	writeAge(w, r.taken, now)
}

// readRow also reports whether the row came with its description.
func readRow(in *codec.Reader, now time.Time) (r row, described bool) {
	for lane := range lanes {
		r.changed[lane] = in.Uint()
	}
	if r.gone = in.Bool(); r.gone {
		return r, true
	}
	r.described = in.Uint()
	data := in.Bytes()
	if len(data) > 0 && json.Unmarshal(data, &r.description) != nil {
		in.Fail()
	}
	r.text, r.trend, r.heard = in.Text(), in.Byte(), readAge(in, now)
	var at int64
	r.history = codec.ReadList(in, func(in *codec.Reader) point {
		at += in.Int()
		value, err := strconv.ParseFloat(in.Text(), 64)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			in.Fail()
		}
		return point{at, value, r.version()}
	})
	r.taken = readAge(in, now)
	return r, len(data) > 0
}

var packers = sync.Pool{New: func() any {
	packer, _ := flate.NewWriter(nil, flate.DefaultCompression)
	return packer
}}

// pack compresses an answer, unless it is too short to gain. The first byte says which.
func pack(data []byte) []byte {
	if len(data) < 128 {
		return append([]byte{0}, data...)
	}
	out, packer := bytes.NewBuffer([]byte{1}), packers.Get().(*flate.Writer)
	defer packers.Put(packer)
	packer.Reset(out)
	_, _ = packer.Write(data) // A buffer cannot fail.
	_ = packer.Close()
	return out.Bytes()
}

func unpack(data []byte) ([]byte, error) {
	switch {
	case len(data) == 0:
		return nil, codec.ErrMalformed
	case data[0] == 0:
		return data[1:], nil
	}
	return io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(data[1:])), maxUnpacked))
}
