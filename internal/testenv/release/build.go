// Package release gives tests the released programs, built from git history, and holds today's output to theirs.
package release

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// Version is what the released programs call themselves when Build has made them.
const Version = "cd37fce"

const commit = "cd37fce3d6e421e835a4b99d4b95607b0a7f5302"

// Missing says why the release cannot be built here. It is nil if it can.
func Missing() error {
	if _, err := git("cat-file", "-e", commit+"^{commit}"); err != nil {
		return fmt.Errorf("the released commit %s is out of reach, as in a shallow clone or an archive: %w", Version, err)
	}
	return nil
}

// Need skips the test where the release cannot be built.
func Need(t testing.TB) {
	t.Helper()
	if err := Missing(); err != nil {
		t.Skip(err)
	}
}

// Build puts the named programs of the release into dir. Paths are trimmed,
// so that the build cache serves every later call, wherever it unpacks the source.
func Build(dir string, programs ...string) error {
	source, err := os.MkdirTemp("", "meshctl-release-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(source)
	if err := unpack(source); err != nil {
		return fmt.Errorf("unpacking %s: %w", Version, err)
	}
	build := exec.Command("go", "build", "-trimpath", "-buildvcs=false", "-o", dir+string(os.PathSeparator),
		"-ldflags=-s -w -X github.com/meshctl/meshctl/internal/version.stamped="+Version)
	for _, program := range programs {
		build.Args = append(build.Args, "./cmd/"+program)
	}
	build.Dir, build.Env = source, append(os.Environ(), "CGO_ENABLED=0", "GOWORK=off")
	_, err = output(build)
	return err
}

func unpack(dir string) error {
	top, err := git("rev-parse", "--show-toplevel") // from a subfolder, git archives only that
	if err != nil {
		return err
	}
	archive, err := git("-C", strings.TrimSpace(string(top)), "archive", "--format=zip", "-0", commit)
	if err != nil {
		return err
	}
	files, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return err
	}
	return os.CopyFS(dir, files)
}

func git(args ...string) ([]byte, error) { return output(exec.Command("git", args...)) }

func output(cmd *exec.Cmd) ([]byte, error) {
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %v\n%s", cmd, err, &complaints) //nolint:errorlint // its exit status is not the caller's
	}
	return out, nil
}
