package upgrade

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/testenv"
)

func TestOnlyAConfirmationPassesProbation(t *testing.T) {
	for script, want := range map[string]string{
		"#!/bin/sh\necho confirmed >&3; exec sleep 600":            "",
		"#!/bin/sh\necho starting >&2; echo no radio >&2; exit 3":  `ended with exit status 3, after saying "no radio"`,
		"#!/bin/sh\nprintf 'panic: oh\\n\\ngoroutine 1\\n' >&2":    `ended with exit status 0, after saying "panic: oh"`,
		"#!/bin/sh\necho anything else >&3; exec sleep 600 # hang": "not confirmed within",
		"\x7fELF for another machine":                              "does not run on this machine",
	} {
		i := Installer{candidate: filepath.Join(t.TempDir(), "new")}
		if err := os.WriteFile(i.candidate, []byte(script), 0o700); err != nil {
			t.Fatal(err)
		}
		within := testenv.Patience
		if strings.HasSuffix(script, "hang") {
			within = 300 * time.Millisecond
		}
		if err := i.supervise(t.Context(), within); (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v; want %q", script, err, want)
		}
	}
}

func TestUnpackTakesOnlyWhatWasSignedFor(t *testing.T) {
	var packed bytes.Buffer
	deflate := gzip.NewWriter(&packed)
	_, err := deflate.Write([]byte("an agent"))
	from, to := filepath.Join(t.TempDir(), "packed"), filepath.Join(t.TempDir(), "new")
	if err := errors.Join(err, deflate.Close(), os.WriteFile(from, packed.Bytes(), 0o600)); err != nil {
		t.Fatal(err)
	}
	for signed, taken := range map[string]bool{"an agent": true, "an other": false, "an agent, longer": false} {
		if err := unpack(from, to, Offer{Build: sha256.Sum256([]byte(signed)), Size: int64(len(signed))}); (err == nil) != taken {
			t.Errorf("%q: %v", signed, err)
		}
	}
}

func TestAnAgentThatCannotBeUnpackedLeavesNothingBehind(t *testing.T) {
	dir, packed := t.TempDir(), []byte("this is not gzip")
	offer := Offer{ID: control.NewToken(), Packed: sha256.Sum256(packed), Build: control.Digest{1}}
	blobs, err := control.NewBlobStore(dir, control.NewServer("n1", control.NewKey().Public(), monoclock.System()))
	if err := errors.Join(err, os.WriteFile(filepath.Join(dir, hex.EncodeToString(offer.Packed[:])), packed, 0o600)); err != nil {
		t.Fatal(err)
	}
	i := Installer{candidate: filepath.Join(dir, "new"), build: func() (control.Digest, error) { return control.Digest{}, nil }}
	for _, which := range []string{"the offer", "its repeat"} {
		if err := i.accept(offer, blobs); !errors.Is(err, gzip.ErrHeader) {
			t.Errorf("%s: %v", which, err)
		}
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 || i.Offered() {
		t.Errorf("it is left with %v; offered: %v", left, i.Offered())
	}
}

func TestOnlyAKnownFileSystemIsTakenForUncompressed(t *testing.T) {
	if isUncompressed("/proc") || isUncompressed("/no such folder") {
		t.Error("one of an unknown kind is")
	}
	if mounts, _ := os.ReadFile("/proc/mounts"); bytes.Contains(mounts, []byte(" /dev/shm tmpfs ")) && !isUncompressed("/dev/shm") {
		t.Error("tmpfs is not")
	}
}
