//go:build system && linux

package systest

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/meshctl/meshctl/internal/testenv/release"
)

// binVariable holds the folder of the programs under test, once they have been built.
const binVariable = "MESHCTL_SYSTEST_BIN"

// The versions of the programs under test, and of the agent that tests deploy.
const presentVersion, nextVersion = "v99.0.0", "v99.0.0-next"

// releaseDir is the folder of the released programs, among those that were built.
const releaseDir = "released"

func built(name string) string { return filepath.Join(os.Getenv(binVariable), name) }

// isolated is set when the tests have a network, mounts and processes of their own.
var isolated = os.Getpid() == 1

// TestMain builds the programs and runs the tests as a child. Root's child is put in new namespaces,
// so that no packet can leave the machine, and nothing outlives the tests however they end.
func TestMain(m *testing.M) {
	flag.Parse()
	var err error
	if os.Getenv(binVariable) == "" {
		err = buildAndRun()
	} else if err = furnish(); err == nil {
		os.Exit(m.Run())
	}
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		os.Exit(exit.ExitCode())
	} else if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func buildAndRun() error {
	dir, err := os.MkdirTemp("", "systest-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := build(dir); err != nil {
		return err
	}
	child := func(namespaces uintptr) *exec.Cmd {
		cmd := exec.Command("/proc/self/exe", os.Args[1:]...)
		cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), binVariable+"="+dir, "TMPDIR="+dir), os.Stdout, os.Stderr
		cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: namespaces, Pdeathsig: syscall.SIGKILL}
		return cmd
	}
	if cmd := child(syscall.CLONE_NEWNET | syscall.CLONE_NEWNS | syscall.CLONE_NEWPID); cmd.Start() == nil {
		return cmd.Wait()
	}
	return child(0).Run()
}

func build(dir string) error {
	const stamp = " -X github.com/meshctl/meshctl/internal/base/version.stamped="
	for _, b := range []struct {
		name, source, version string
		static                bool
	}{
		{"meshctl", "../cmd/meshctl", presentVersion, false},
		{"meshagent", "../cmd/meshagent", presentVersion, true},
		{"meshagent-next", "../cmd/meshagent", nextVersion, true},
		{"hang", "./testdata/hang", "", true},
		{"medium", "./testdata/medium", "", true},
		{"plainradio", "./testdata/plainradio", "", true},
	} {
		cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w"+stamp+b.version, "-o", filepath.Join(dir, b.name))
		if b.static { // as a release is built, which also shares its build cache
			cmd.Args, cmd.Env = append(cmd.Args, "-trimpath"), append(os.Environ(), "CGO_ENABLED=0", "GOARM=6", "GOMIPS=softfloat")
			if *guestArch != "amd64" {
				cmd.Env = append(cmd.Env, "GOARCH="+*guestArch)
			}
		}
		cmd.Args = append(cmd.Args, b.source)
		if output, err := cmd.CombinedOutput(); err != nil {
			return fmt.Errorf("building %s: %v\n%s", b.name, err, output) //nolint:errorlint // its exit status is not the tests'
		}
	}
	if release.Missing() != nil { // its test will say why
		return nil
	}
	return release.Build(filepath.Join(dir, releaseDir), "meshctl", "meshagent")
}

// furnish makes new namespaces fit to live in.
func furnish() error {
	if !isolated {
		return nil
	}
	if err := syscall.Mount("", "/", "", syscall.MS_REC|syscall.MS_PRIVATE, ""); err != nil {
		return err // the mounts below would reach the whole machine
	}
	return errors.Join(
		syscall.Mount("proc", "/proc", "proc", 0, ""),
		syscall.Mount("tmpfs", "/run", "tmpfs", 0, ""), // for `ip netns`
		exec.Command("ip", "link", "set", "lo", "up").Run(),
	)
}
