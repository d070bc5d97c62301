package main

import (
	"cmp"
	"os"

	"github.com/meshctl/meshctl/internal/base/fileio"
)

// outputFile writes a draft beside its path, which takes the path's place once it is whole. A link, a pipe
// or a device is written through instead. Nothing is opened before the first write.
type outputFile struct {
	path   string
	file   *os.File
	draft  *fileio.Draft // nil if the file is written through
	failed error         // the first fault of the file itself
}

func (o *outputFile) Write(data []byte) (n int, _ error) {
	if o.file == nil && o.failed == nil {
		o.failed = o.open()
	}
	if o.failed == nil {
		n, o.failed = o.file.Write(data)
	}
	return n, o.failed
}

func (o *outputFile) open() (err error) {
	if info, statErr := os.Lstat(o.path); statErr == nil && !info.Mode().IsRegular() {
		o.file, err = os.OpenFile(o.path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o644)
	} else if o.draft, err = fileio.NewDraft(o.path, 0o644); err == nil {
		o.file = o.draft.File
	}
	return err
}

// finish keeps what was written unless its writer has failed, with the error that it is given.
func (o *outputFile) finish(writer error) error {
	if writer == nil && o.file == nil {
		_, writer = o.Write(nil)
	}
	if o.file == nil {
		return writer
	}
	if o.draft == nil {
		o.failed = cmp.Or(o.failed, o.file.Close())
		return cmp.Or(writer, o.failed)
	}
	defer o.draft.Discard()
	if writer != nil {
		return writer
	}
	o.failed = o.draft.Commit()
	return o.failed
}
