package upgrade

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/meshctl/meshctl/internal/base/fileio"
)

// Every release must keep to these, as the two agents of a probation are of different ones:
// the child finds probationVariable set, and writes confirmation to parentDescriptor.
const (
	probationVariable = "MESHAGENT_TRIAL"
	parentDescriptor  = 3
	confirmation      = "confirmed\n"
)

const (
	longestProbation = time.Hour
	// stopTimeout lets the child send its last reply and restore the radio.
	stopTimeout = 5 * time.Second
)

func parentOnProbation() *os.File {
	if os.Getenv(probationVariable) == "" {
		return nil
	}
	syscall.CloseOnExec(parentDescriptor)
	return os.NewFile(parentDescriptor, "parent")
}

// Offered reports whether an agent awaits its probation.
func (i *Installer) Offered() bool { return i.offer != nil }

// Probation runs the agent that was offered, with this process's arguments. If that is confirmed,
// it is installed and this process becomes it. So Probation returns only to give the reason for a rollback.
func (i *Installer) Probation(ctx context.Context) error {
	offer := *i.offer
	debug.FreeOSMemory() // a router has little room for two agents
	err := i.supervise(ctx, min(offer.Within, longestProbation))
	if err == nil {
		err = i.install(ctx)
	}
	_ = os.Remove(i.candidate) // unless it was installed
	i.offer, i.failed, i.why = nil, offer.ID, err.Error()
	return err
}

// supervise returns once the child has ended, with nil if it had been confirmed.
func (i *Installer) supervise(ctx context.Context, within time.Duration) error {
	fromChild, toParent, err := os.Pipe()
	if err != nil {
		return err
	}
	defer fromChild.Close()
	ctx, stop := context.WithTimeout(ctx, within)
	defer stop()
	var lastLogged lastLine
	child := exec.CommandContext(ctx, i.candidate, os.Args[1:]...)
	child.Args[0], child.Env = os.Args[0], append(os.Environ(), probationVariable+"=1")
	child.Stdout, child.Stderr, child.ExtraFiles = os.Stdout, &lastLogged, []*os.File{toParent}
	child.Cancel, child.WaitDelay = func() error { return child.Process.Signal(syscall.SIGTERM) }, stopTimeout
	// The child must not outlive a parent that is killed. The kernel goes by the thread that started it.
	child.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	err = child.Start()
	if toParent.Close(); err != nil {
		return fmt.Errorf("the new agent does not run on this machine: %w", errors.Unwrap(err))
	}

	confirmed := make(chan bool, 1)
	go func() {
		word, _ := bufio.NewReader(fromChild).ReadSlice('\n')
		if confirmed <- string(word) == confirmation; string(word) == confirmation {
			stop()
		}
	}()
	_ = child.Wait() // its state says more
	timedOut := ctx.Err() != nil
	_ = fromChild.SetReadDeadline(time.Now().Add(time.Second)) // in case a child of the child has the pipe
	switch {
	case <-confirmed:
		return nil
	case timedOut:
		return fmt.Errorf("the new agent was not confirmed within %v%s", within, lastLogged)
	default:
		return fmt.Errorf("the new agent ended with %v%s", child.ProcessState, lastLogged)
	}
}

// install returns only if it fails.
func (i *Installer) install(ctx context.Context) error {
	if err := os.Rename(i.candidate, i.program); err != nil {
		return fmt.Errorf("the new agent works, but cannot be installed: %w", err)
	}
	_ = fileio.Sync(filepath.Dir(i.program)) // at worst, a power cut brings back the old one
	err := ctx.Err()                         // an order to stop would not survive the exec
	if err == nil {
		err = syscall.Exec(i.program, os.Args, os.Environ())
	}
	return fmt.Errorf("the new agent is installed, but will run only after a restart: %w", err)
}
