package wire

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

const a, b, c mesh.Addr = 0x0a000001, 0x0a000002, 0x0a000003

// The bytes are worked out from the RFC's diagrams. They are a format: none may change.
var examples = map[string]Message{
	"01 38 00 02  00000007 0a000002 fffffffe 0a000001 00000009": {Type: TypeRequest, Request: Request{
		Gratuitous: true, DestinationOnly: true, UnknownSequence: true, Hops: 2, ID: 7,
		Destination: b, DestinationSequence: 1<<32 - 2, Originator: a, OriginatorSequence: 9}},
	"01 00 00 01  00000001 0a000002 00000000 0a000001 00000001  4004 00000004  4104 0a000003": {Type: TypeRequest, Request: Request{
		Hops: 1, ID: 1, Destination: b, Originator: a, OriginatorSequence: 1, Extensions: Extensions{Purpose: StrongLinks, LastHop: c}}},
	"02 40 00 03  0a000002 00000005 0a000001 00001770": {Type: TypeReply, Reply: Reply{
		AckRequired: true, Hops: 3, Destination: b, Sequence: 5, Originator: a, Lifetime: 6 * time.Second}},
	"02 00 00 00  0a000002 00000005 0a000001 00000000  4004 00000001  4204 00000007  4304 0a000001  4404 0a000002  4504 0a000003": {
		Type: TypeReply, Reply: Reply{Destination: b, Sequence: 5, Originator: a,
			Extensions: Extensions{Purpose: ReverseAck, Flood: 7, AnsweredHop: a, Via: b, FloodOriginator: c}}},
	"03 80 00 01  0a000002 00000006":                   {Type: TypeError, Error: Error{NoDelete: true, Lost: []Lost{{b, 6}}}},
	"03 00 01 02  0a000002 00000000 0a000001 00000000": {Type: TypeError, Error: Error{Warning: true, Lost: []Lost{{b, 0}, {a, 0}}}},
	"04 00": {Type: TypeAck},
}

func unhex(t testing.TB, text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func encode(m *Message) []byte {
	switch m.Type {
	case TypeRequest:
		return m.Request.Append(nil)
	case TypeReply:
		return m.Reply.Append(nil)
	case TypeError:
		return m.Error.Append(nil)
	}
	return AppendAck(nil)
}

func TestExamples(t *testing.T) {
	for text, want := range examples {
		var got Message
		if err := got.Decode(unhex(t, text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s decodes to %+v, %v", text, got, err)
		}
		if got := encode(&want); !bytes.Equal(got, unhex(t, text)) {
			t.Errorf("encoded %x, want %s", got, text)
		}
	}
}

func TestFaults(t *testing.T) {
	const reply = "02 00 00 00  0a000002 00000005 0a000001 00000000"
	for text, want := range map[string]error{
		"":                               errTruncated,
		"05 00":                          errType,
		reply[:len(reply)-2]:             errTruncated,
		reply + "41":                     errTruncated,
		reply + "4104 0a00":              errTruncated,
		reply + "4102 0a00":              errExtension,
		reply + "4104 ffffffff":          errExtension,
		reply + "4004 00000063":          errExtension,
		reply + "8001 00":                errExtension,
		reply + "0104 000003e8 7f00":     nil,
		"03 00 00 00":                    errCount,
		"03 00 01 01  0a000002 00000006": errCount,
		"03 00 00 02  0a000002 00000006": errTruncated,
		"03 00 00 01  00000000 00000006": errAddress,
		"02 00 00 ff  0a000002 00000005 0a000001 00000000":          errHops,
		"01 00 00 00  00000001 0a000001 00000000 0a000001 00000001": errAddress,
	} {
		if err := new(Message).Decode(unhex(t, text)); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", text, err, want)
		}
	}
	if err := new(Message).Decode(append(AppendAck(nil), make([]byte, mesh.MaxPayload)...)); !errors.Is(err, errOversize) {
		t.Errorf("a message longer than a frame: got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	for text := range examples {
		f.Add(unhex(f, text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second Message
		if first.Decode(data) != nil {
			return
		}
		if err := second.Decode(encode(&first)); err != nil || !reflect.DeepEqual(first, second) {
			t.Errorf("%+v came back as %+v, %v", first, second, err)
		}
	})
}
