package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ReadFile returns a file's bytes, and refuses one of more than limit without reading it all.
func ReadFile(path string, limit int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, unreadable(path, err)
	}
	defer file.Close()
	return ReadAll(path, file, limit)
}

// ReadAll is ReadFile for a stream, which path names in errors.
func ReadAll(path string, r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return nil, unreadable(path, err)
	}
	if len(data) > limit {
		return nil, tooLarge(path, limit)
	}
	return data, nil
}

func unreadable(path string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("%s: %w; check the path and the file", path, err)
}

func tooLarge(path string, limit int) error {
	return Place{Path: path}.Errorf("the file is over the limit of %d MB; check that it is the right one", limit>>20)
}

// plain undoes what editors and web pages do to text.
var plain = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\ufeff", "", "\u200b", "", "\u00a0", " ", "\u202f", " ")

// Decode returns a text file as UTF-8 with plain spaces and line feeds, however it was saved.
func Decode(path string, data []byte) (string, error) {
	var err error
	if saved := encodingOf(data); saved != nil {
		data, err = saved.NewDecoder().Bytes(data)
	}
	if err != nil || bytes.IndexByte(data, 0) >= 0 {
		return "", Place{Path: path}.Errorf("this is not a text file; save it as plain text in UTF-8")
	}
	const dosEndOfFile = "\x1a"
	return strings.TrimSuffix(plain.Replace(string(data)), dosEndOfFile), nil
}

// encodingOf returns nil for UTF-8. Our formats begin with ASCII, so zero bytes reveal a wide encoding that has no mark.
func encodingOf(data []byte) encoding.Encoding {
	begins := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case begins("\xff\xfe\x00\x00"), begins("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case begins("\xff\xfe"), len(data) >= 2 && data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case begins("\xfe\xff"), len(data) >= 2 && data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case utf8.Valid(data):
		return nil
	case begins("\xef\xbb\xbf"):
		return unicode.UTF8BOM
	default:
		return charmap.Windows1252
	}
}
