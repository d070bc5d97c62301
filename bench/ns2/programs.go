package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
)

//go:embed driver.tcl
var driver []byte

// bench is a scratch folder with meshctl and one workload's files in it.
type bench struct {
	dir     string
	seeds   int
	setting string // a protocol parameter for meshctl, or ""
	out     io.Writer
}

// cost is what one process took.
type cost struct {
	cpu       time.Duration // user and system
	megabytes float64       // resident, at the peak
}

// outcome is what one simulation found.
type outcome struct {
	Metrics map[scenario.Metric]float64 `json:"metrics"`
	Dir     string                      `json:"dir"`
}

func (b *bench) path(name string) string { return filepath.Join(b.dir, name) }

func (b *bench) build(ctx context.Context) error {
	out, err := exec.CommandContext(ctx, "go", "build", "-o", b.path("meshctl"), "github.com/meshctl/meshctl/cmd/meshctl").CombinedOutput()
	if err != nil {
		return fmt.Errorf("cannot build meshctl; run this inside the repository: %w\n%s", err, out)
	}
	return b.write("driver.tcl", driver)
}

func (b *bench) write(name string, data []byte) error { return os.WriteFile(b.path(name), data, 0o644) }

// load readies a workload for both programs.
func (b *bench) load(ctx context.Context, w workload) error {
	if err := errors.Join(b.write("movement", w.movement), b.write("traffic", w.traffic), os.RemoveAll(b.path("runs"))); err != nil {
		return err
	}
	plan, _, err := b.execute(ctx, b.path("meshctl"), "import", "ns2", "--movement", "movement", "--traffic", "traffic", "--duration", w.duration.String())
	if err != nil {
		return err
	}
	return b.write("plan.yaml", plan)
}

func (b *bench) meshctl(ctx context.Context, seed int) (outcome, cost, error) {
	var found outcome
	args := []string{"sim", "plan.yaml", "--protocol", "aodv", "--set", "hello_interval=0", "--seed", strconv.Itoa(seed), "--json"}
	if b.setting != "" {
		args = append(args, "--set", b.setting)
	}
	out, spent, err := b.execute(ctx, b.path("meshctl"), args...)
	if err == nil {
		err = json.Unmarshal(out, &found)
	}
	return found, spent, err
}

// tracing is the driver's switch.
type tracing string

const (
	traced   tracing = "ON"
	untraced tracing = "OFF"
)

func (b *bench) ns(ctx context.Context, w workload, seed int, trace tracing) (cost, error) {
	_, spent, err := b.execute(ctx, "ns", "driver.tcl", strconv.Itoa(w.nodes), fmt.Sprint(w.duration.Seconds()), strconv.Itoa(seed), string(trace))
	if errors.Is(err, exec.ErrNotFound) {
		err = errors.New("ns-2 is not installed; on Debian it comes with the package ns2")
	}
	return spent, err
}

// execute runs a program in the scratch folder, and holds a Go program to one core.
func (b *bench) execute(ctx context.Context, program string, args ...string) ([]byte, cost, error) {
	var complaints bytes.Buffer
	command := exec.CommandContext(ctx, program, args...)
	command.Dir, command.Env, command.Stderr = b.dir, append(os.Environ(), "GOMAXPROCS=1"), &complaints
	out, err := command.Output()
	if err != nil {
		return nil, cost{}, fmt.Errorf("%v: %w\n%s", command, err, &complaints)
	}
	state := command.ProcessState
	spent := cost{cpu: state.UserTime() + state.SystemTime()}
	if usage, ok := state.SysUsage().(*syscall.Rusage); ok {
		spent.megabytes = float64(usage.Maxrss) / 1e6
		if runtime.GOOS != "darwin" { // the others count in KiB
			spent.megabytes *= 1024
		}
	}
	return out, spent, nil
}
