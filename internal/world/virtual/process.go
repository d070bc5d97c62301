package virtual

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// restartDelay is the pause before an agent that died is started again, as a service manager would.
const restartDelay = time.Second

// supervise keeps an agent running until ctx ends.
func (k *Kit) supervise(ctx context.Context, config agentConfig) {
	for {
		err := k.runProcess(ctx, config)
		if ctx.Err() != nil {
			return
		}
		k.config.Log(config.Name, fmt.Sprintf("its agent has died: %v", err))
		select {
		case <-ctx.Done():
			return
		case <-time.After(restartDelay):
		}
	}
}

// runProcess returns once the agent has ended, with the reason.
func (k *Kit) runProcess(ctx context.Context, config agentConfig) error {
	input, err := json.Marshal(config)
	if err != nil {
		return err
	}
	socket, theirs, err := newSocket()
	if err != nil {
		return err
	}
	defer socket.wire.Close()
	var stderr stderrHead
	cmd := k.command(ctx, config.Name)
	cmd.Stdin, cmd.Stderr, cmd.ExtraFiles = bytes.NewReader(input), &stderr, []*os.File{theirs}
	err = cmd.Start()
	theirs.Close()
	if err != nil {
		return err
	}
	k.medium.plug(config.Name, socket)
	socket.serve(func(frame mesh.Frame) { k.medium.transmit(config.Name, frame) })
	k.medium.plug(config.Name, nil)
	return fmt.Errorf("%w %s", cmd.Wait(), strings.TrimSpace(string(stderr)))
}

func (k *Kit) command(ctx context.Context, name mesh.Name) *exec.Cmd {
	cmd := exec.CommandContext(ctx, k.program, "virtual-agent", string(name)) // the words are for ps
	// One thread each lets a hundred agents share a laptop.
	cmd.Env = append(os.Environ(), agentVariable+"=1", "GOMAXPROCS=1")
	// In a group of its own, an agent survives Ctrl-C for long enough to hand its journal over.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return cmd
}

// stderrHead keeps the start of what an agent says as it dies.
type stderrHead []byte

func (w *stderrHead) Write(text []byte) (int, error) {
	const kept = 2000
	*w = append(*w, text[:min(len(text), kept-len(*w))]...)
	return len(text), nil
}
