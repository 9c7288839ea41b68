package wire

import (
	"encoding/hex"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/codec"
	"alertnet/internal/event"
)

// Sites of earlier releases send these bytes.
const (
	greetingVersion1 = "01010000000000000001020000000000000003040000000000000001000201310465617374"
	packetVersion1   = "0108010000000000000002000000000000000000000000046d657461040f2d3d31b44a7231626f6479020100000000000000ac0205030201040000000000000005020400000000000000060200000003010700000000000000040005060473746570"
)

var someGreeting = Greeting{Network: 1, Former: []uint64{2}, View: 3, Life: 4, Seated: true, Founders: []string{"1", "east"}}

func somePacket() *Packet {
	e := &event.Event{ID: event.ID{Log: 1, Seq: 2}, Kind: event.KindData, Meta: []byte("meta"), Body: []byte("body")}
	e.Seal()
	return &Packet{
		Events: []*event.Event{e},
		Statuses: []Status{
			{Log: 1, Counter: 300, Flags: Own | Leaving, View: 3, Seq: 2, Row: []event.ID{{Log: 4, Seq: 5}}},
			{Log: 4, Counter: 6, Flags: Urgent},
		},
		Wants: &[]uint64{7}, Hears: new([]uint64), Pruned: true, Base: []byte("step"),
	}
}

func TestVersion1IsStillReadAndWritten(t *testing.T) {
	assert.Equal(t, greetingVersion1, hex.EncodeToString(someGreeting.Encode()))
	assert.Equal(t, packetVersion1, hex.EncodeToString(somePacket().Encode()))

	data, _ := hex.DecodeString(greetingVersion1)
	greeting, err := DecodeGreeting(append(data, "offers of a later release"...))
	require.NoError(t, err)
	assert.Equal(t, someGreeting, greeting)

	data, _ = hex.DecodeString(packetVersion1)
	packet, err := Decode(data)
	require.NoError(t, err)
	assert.Equal(t, somePacket(), packet)
}

func TestTheAdditionsFollowAllThatTheFirstReleaseReads(t *testing.T) {
	greeting, card := someGreeting, Card{Clock: 5, Addresses: []Address{{"east", "127.0.0.1:7001"}}, Dials: []string{"1"}}
	greeting.Level, greeting.Needs, greeting.Joining, greeting.Belonged = 2, 1, 6, true
	data := card.AppendTo(greeting.Encode())
	assert.Equal(t, greetingVersion1+"020b0201060000000000000001"+"0a0104656173740e3132372e302e302e313a37303031010131", hex.EncodeToString(data))
	decoded, err := DecodeGreeting(data)
	require.NoError(t, err)
	assert.Equal(t, greeting, decoded)
	carried, given := DecodeCard(data)
	assert.True(t, given)
	assert.Equal(t, card, carried)
	_, given = DecodeCard(someGreeting.Encode())
	assert.False(t, given)

	greeting.Needs = 2
	assert.EqualValues(t, 2, greeting.Encode()[0], "the first release refuses that version")
}

func TestABadPacketIsRefused(t *testing.T) {
	good := somePacket().Encode()
	for name, data := range map[string][]byte{
		"unknown part": {99},
		"cut short":    good[:len(good)-1],
		"endless log":  (&Packet{Statuses: []Status{{Seq: 1<<64 - 1}}}).Encode(),
		"false count":  {partWants, 0xff, 0xff, 0xff, 0xff, 0x0f},
	} {
		_, err := Decode(data)
		assert.ErrorIs(t, err, codec.ErrMalformed, name)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(somePacket().Encode())
	f.Add(someGreeting.Encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if packet, err := Decode(data); err == nil {
			again, err := Decode(packet.Encode())
			require.NoError(t, err)
			require.Equal(t, packet, again)
		}
		if greeting, err := DecodeGreeting(data); err == nil {
			again, err := DecodeGreeting(greeting.Encode())
			require.NoError(t, err)
			require.Equal(t, greeting, again)
		}
	})
}
