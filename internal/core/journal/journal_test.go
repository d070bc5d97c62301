package journal

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh"
)

func oneOfEach() []Event {
	id := PacketID{Flow: 0xfeedbeef, Source: 0x0a4d0001, Number: 70000}
	paths := []mesh.Path{{NextHop: 2, LastHop: 3, Hops: 4, Expires: 9e9}, {NextHop: 5, Hops: 1, Expires: mesh.Never}}
	return []Event{
		{At: 0, Kind: Began, Owner: Owner{Node: 0x0a4d0001, Session: 0xfedcba9876543210}},
		{At: 5, Kind: Sent, Packet: id, Peer: 9, Size: 1460},
		{At: 5, Kind: Forwarded, Packet: id, Peer: 2},
		{At: 7, Kind: Delivered, Packet: id, Peer: 2, Hops: 3, Stamp: 11},
		{At: 6, Kind: Dropped, Packet: id, Peer: 2, Reason: LinkFailed},
		{At: 8, Kind: Control, Message: routing.RouteRequest, Peer: mesh.Broadcast, TTL: 35, Size: 3, Data: []byte{1, 2, 3}},
		{At: 9, Kind: Noted, Note: routing.DiscoveryBegun, Peer: 9},
		{At: 1e9, Kind: RouteChanged, Route: mesh.Route{Destination: 9, Sequence: 1<<32 - 1, Known: true, Advertised: 4, Paths: paths}},
		{At: 1e9, Kind: Link, Peer: 2, Tally: Tally{Heard: 1, Received: 2, Sent: 3, Acked: 4, Failed: 5, Attempts: 600, Signal: -71.5}},
		{At: 1e9, Kind: Tick, Broadcasts: 12, Queue: 50},
		{At: 2e9, Kind: Stopped},
		{At: 3e9, Kind: Started},
		{At: 4e9, Kind: Amended, Data: []byte(`{"kind":"cut"}`)},
		{At: 5e9, Kind: Skipped},
		{At: 5e9, Kind: Overflowed, Port: mesh.PortData, Frames: 70000},
		{At: 6e9, Kind: Ended},
	}
}

// encode gives each event a block of its own, and returns where each block ends.
func encode(events []Event) (file []byte, ends []int) {
	file = []byte(Header)
	var block Block
	for _, e := range events {
		block.Add(&e)
		file = append(file, block.Take()...)
		ends = append(ends, len(file))
	}
	return file, ends
}

func decode(file []byte) (events []Event, whole int64, err error) {
	whole, err = Read(bytes.NewReader(file), func(e *Event) {
		kept := *e
		kept.Data, kept.Route.Paths = append([]byte(nil), e.Data...), append([]mesh.Path(nil), e.Route.Paths...)
		events = append(events, kept)
	})
	return events, whole, err
}

func TestEveryKindComesBackAsItWent(t *testing.T) {
	want := oneOfEach()
	var block Block
	for _, e := range want {
		block.Add(&e)
	}
	got, _, err := decode(append([]byte(Header), block.Take()...))
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("read %+v, %v\nwant %+v", got, err, want)
	}
	if len(want) != int(lastKind) {
		t.Fatalf("the test has %d kinds of the %d", len(want), lastKind)
	}
}

func TestATornJournalKeepsEveryWholeBlock(t *testing.T) {
	file, ends := encode(oneOfEach())
	for cut := len(Header); cut < len(file); cut++ {
		blocks, atEnd := slices.BinarySearch(ends, cut)
		if atEnd {
			blocks++
		}
		wantWhole := slices.Concat([]int{len(Header)}, ends)[blocks]
		events, whole, err := decode(file[:cut])
		if len(events) != blocks || whole != int64(wantWhole) || errors.Is(err, ErrTorn) != (cut != wantWhole) {
			t.Fatalf("cut at %d: %d events, %d bytes whole, %v; want %d and %d", cut, len(events), whole, err, blocks, wantWhole)
		}
	}
}

func TestAFlippedBitIsNeverReadAsAnEvent(t *testing.T) {
	want := oneOfEach()
	file, _ := encode(want)
	for i := len(Header); i < len(file); i++ {
		damaged := bytes.Clone(file)
		damaged[i] ^= 0x10
		got, _, err := decode(damaged)
		if !errors.Is(err, ErrTorn) || len(got) > 0 && !reflect.DeepEqual(got, want[:len(got)]) {
			t.Fatalf("byte %d: read %+v, %v", i, got, err)
		}
	}
}

func sealed(body []byte) []byte {
	file := binary.LittleEndian.AppendUint32([]byte(Header), uint32(len(body)))
	return append(binary.LittleEndian.AppendUint32(file, crc32.Checksum(body, castagnoli)), body...)
}

func TestKindsAndFieldsOfALaterReleaseArePassedOver(t *testing.T) {
	unknownKind := []byte{200, 3, 0, 2, 9, 9}
	longerTick := []byte{byte(Tick), 5, 0, 2, 7, 8, 9, 9}
	got, _, err := decode(sealed(slices.Concat(unknownKind, longerTick)))
	if want := []Event{{At: 2, Kind: Tick, Broadcasts: 7, Queue: 8}}; err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("read %+v, %v; want %+v", got, err, want)
	}
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	if _, _, err := decode([]byte(magic + "\x02")); err == nil || !strings.Contains(err.Error(), "format 2") {
		t.Fatalf("got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	for _, e := range oneOfEach() {
		var block Block
		block.Add(&e)
		f.Add(block.Take()[blockHeader:])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		for _, file := range [][]byte{sealed(body), append([]byte(Header), body...)} {
			if events, whole, _ := decode(file); whole > int64(len(file)) || len(events) > len(body) {
				t.Fatalf("%d events and %d whole bytes from %d", len(events), whole, len(file))
			}
		}
	})
}
