package control

import (
	"bytes"
	"compress/flate"
	"errors"
	"fmt"
	"io"

	"github.com/fxamacker/cbor/v2"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
)

// Version is the first byte of every message. Fields and verbs may be added without changing it.
const Version = 1

// maxUnpacked bounds what a packed value may swell to, on a router too.
const maxUnpacked = 32 << 20

var decoder = func() cbor.DecMode {
	mode, err := cbor.DecOptions{MaxNestedLevels: 16, MaxArrayElements: 1 << 20, MaxMapPairs: 1 << 12}.DecMode()
	if err != nil {
		panic(err)
	}
	return mode
}()

// VersionError is a message from a release that this one cannot talk to.
type VersionError struct{ Got uint8 }

func (e VersionError) Error() string { return e.Diagnose().Error() }

// Diagnose returns the cause and the remedy.
func (e VersionError) Diagnose() diagnosis.Diagnosis {
	return diagnosis.Diagnosis{
		Cause:  fmt.Sprintf("it speaks version %d of the control protocol, and this release speaks %d", e.Got, Version),
		Remedy: "use one release on both",
	}
}

// encode cannot fail: every message is made of plain fields.
func encode[T any](value T) []byte {
	data, err := cbor.Marshal(value)
	if err != nil {
		panic(err)
	}
	return data
}

func decode[T any](data []byte) (value T, err error) {
	err = decoder.Unmarshal(data, &value)
	return value, err
}

func encodeMessage[T any](message T) []byte { return append([]byte{Version}, encode(message)...) }

func decodeMessage[T any](data []byte) (message T, err error) {
	switch {
	case len(data) == 0 || len(data) > MaxMessage:
		return message, fmt.Errorf("a message cannot have %d bytes", len(data))
	case data[0] != Version:
		return message, VersionError{Got: data[0]}
	default:
		return decode[T](data[1:])
	}
}

// Pack encodes and compresses a value that may have to cross a serial line.
func Pack[T any](value T) []byte {
	packed := bytes.NewBuffer([]byte{Version})
	deflate, _ := flate.NewWriter(packed, flate.DefaultCompression) // fails only for an unknown level
	_, _ = deflate.Write(encode(value))                             // a bytes.Buffer takes everything
	_ = deflate.Close()
	return packed.Bytes()
}

// Unpack undoes Pack.
func Unpack[T any](packed []byte) (value T, err error) {
	if len(packed) == 0 {
		return value, errors.New("it is empty")
	} else if packed[0] != Version {
		return value, VersionError{Got: packed[0]}
	}
	data, err := io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(packed[1:])), maxUnpacked+1))
	if err != nil {
		return value, err
	} else if len(data) > maxUnpacked {
		return value, fmt.Errorf("it unpacks to more than the limit of %d MiB", maxUnpacked>>20)
	}
	return decode[T](data)
}
