package event

import (
	"encoding/hex"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/failuredetect"
	"alertnet/internal/codec"
)

var (
	someID    = ID{Log: 0x0102030405060708, Seq: 300}
	someSeats = failuredetect.View{{Site: "1", Life: 2, Log: 3}, {Site: "east", Life: 4}}
)

// A record is a value beside its bytes in version 1, which stored logs hold for good.
type record struct {
	version1 string
	value    any
	encoded  []byte
	read     func(*codec.Reader) any
}

func recorded[T any](value T, encode func(T) []byte, read func(*codec.Reader) T, version1 string) record {
	return record{version1, value, encode(value), func(r *codec.Reader) any { return read(r) }}
}

func someEvent() *Event {
	e := &Event{
		ID: someID, Kind: KindData, Previous: 9, Time: 1_790_000_000_000, Lamport: 7, Executed: 6,
		Causes: []ID{{Log: 5, Seq: 4}}, Meta: []byte("meta"), Body: []byte("body"),
	}
	e.Seal()
	return e
}

func whole(e *Event) []byte { return append(e.Header[:len(e.Header):len(e.Header)], e.Body...) }

func readWhole(r *codec.Reader) *Event {
	e, _ := Read(r)
	return e
}

var records = []record{
	recorded(someEvent(), whole, readWhole,
		"080807060504030201ac02090000000000000080b083c59868070601050000000000000004046d657461040f2d3d31b44a7231626f6479"),
	recorded(Begin{Site: "1", Life: 2, Parent: someID}, Begin.Encode, ReadBegin,
		"013102000000000000000807060504030201ac02"),
	recorded(Found{Seats: someSeats}, Found.Encode, ReadFound,
		"02013102000000000000000300000000000000046561737404000000000000000000000000000000"),
	recorded(View{Number: 5, Network: 6, Former: []uint64{7}, Seats: someSeats, Removed: []string{"west"}, Cut: []ID{someID}}, View.Encode, ReadView,
		"05060000000000000001070000000000000002013102000000000000000300000000000000046561737404000000000000000000000000000000010477657374010807060504030201ac02"),
	recorded(Ballot{View: 5, State: []byte{1}, Messages: [][]byte{{2}, {3}}}, Ballot.Encode, ReadBallot,
		"0501010201020103"),
	recorded(Retire{Site: "1", Life: 2, Forked: 3, Reason: "why"}, Retire.Encode, ReadRetire,
		"01310200000000000000030000000000000003776879"),
	recorded(Operation{View: 5, TS: 6, Payload: []byte{7}}, Operation.Encode, ReadOperation,
		"05060107"),
}

func TestVersion1IsStillReadAndWritten(t *testing.T) {
	for _, record := range records {
		assert.Equal(t, record.version1, hex.EncodeToString(record.encoded), "%T", record.value)
		data, _ := hex.DecodeString(record.version1)
		assert.Equal(t, record.value, record.read(codec.NewReader(data)))
	}
	assert.Equal(t, []Kind{1, 2, 3, 4, 5, 6, 7, 8}, []Kind{KindBegin, KindFound, KindView, KindBallot, KindRetire, KindOperation, KindField, KindData})
	assert.Equal(t, uint64(0xfd6e1f4a41e70f46), someEvent().Hash())
}

func TestARecordThatIsCutShortIsRefused(t *testing.T) {
	for _, record := range records {
		for size := range record.encoded {
			r := codec.NewReader(record.encoded[:size])
			record.read(r)
			require.ErrorIs(t, r.Err(), codec.ErrMalformed, "%T of %d bytes", record.value, size)
		}
	}
}

func TestALaterRoundOfTheFoundingFollowsItsList(t *testing.T) {
	found := Found{Seats: someSeats, Round: 3}
	assert.Equal(t, append(Found{Seats: someSeats}.Encode(), 3), found.Encode())
	assert.Equal(t, found, ReadFound(codec.NewReader(found.Encode())))
}

func TestWhatLevel2AddsFollowsAllThatTheFirstReleaseReads(t *testing.T) {
	begin := Begin{Site: "1", Life: 2, Parent: someID, Profile: Profile{2, "1.1", 3 * time.Second}, Implies: true}
	assert.Equal(t, records[1].version1+"0203312e31f02e01", hex.EncodeToString(begin.Encode()))
	assert.Equal(t, begin, ReadBegin(codec.NewReader(begin.Encode())))
	view := records[3].value.(View)
	view.Level, view.Executed = 2, 9
	assert.Equal(t, records[3].version1+"0209", hex.EncodeToString(view.Encode()))
	assert.Equal(t, view, ReadView(codec.NewReader(view.Encode())))
}

func TestAnotherBodyIsRefused(t *testing.T) {
	assert.ErrorIs(t, someEvent().Attach([]byte("bodY")), ErrBodySum)
	assert.ErrorIs(t, someEvent().Attach(nil), ErrBodySum)
}

func TestAnIDHasOneSpelling(t *testing.T) {
	id, ok := ParseID("0102030405060708-300")
	assert.True(t, ok)
	assert.Equal(t, someID, id)
	for _, text := range []string{"", "102030405060708-300", "0102030405060708-0300", "0102030405060708-300x"} {
		_, ok := ParseID(text)
		assert.False(t, ok, text)
	}
}

func FuzzRecords(f *testing.F) {
	for _, record := range records {
		f.Add(record.encoded)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, record := range records {
			record.read(codec.NewReader(data))
		}
		if e, err := Read(codec.NewReader(data)); err == nil {
			require.Equal(t, data[:e.Size()], whole(e))
			e.Seal()
			require.Equal(t, e, readWhole(codec.NewReader(whole(e))))
		}
	})
}
