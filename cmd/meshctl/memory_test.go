package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
)

// BenchmarkPeakMemory reports what each further packet adds to a command's peak resident memory:
// the slope between a run of one million packets and one of three million.
func BenchmarkPeakMemory(b *testing.B) {
	const rate, fewer, more = 500, 1_000_000, 3_000_000
	const plan = `version: 1
name: long
duration: %ds
nodes: 3
capture: true
topology: {links: [[n1, n2], [n2, n3]]}
flows: [{from: n1, to: n3, rate: %d/s, size: 100}]
`
	dirs := map[int]string{fewer: b.TempDir(), more: b.TempDir()}
	for packets, dir := range dirs {
		if err := os.WriteFile(filepath.Join(dir, "plan.yaml"), fmt.Appendf(nil, plan, packets/rate, rate), 0o644); err != nil {
			b.Fatal(err)
		}
		peakMemory(b, dir, "sim plan.yaml")
	}
	for _, c := range []struct{ name, command string }{
		{"sim", "sim plan.yaml"},
		{"show", "show last"},
		{"metrics", "export last --format csv --out out"},
		{"packets", "export last --format csv --table packets --out out"},
		{"junit", "export last --format junit --out out"},
		{"netjson", "export last --format netjson --out out"},
		{"pcap", "export last --format pcap --out out"},
		{"ns2", "export last --format ns2 --out ns2"},
		{"report", "report last --seeds 3 --out out"},
	} {
		b.Run(c.name, func(b *testing.B) {
			var added float64
			for b.Loop() {
				added = max(added, peakMemory(b, dirs[more], c.command)-peakMemory(b, dirs[fewer], c.command))
			}
			b.ReportMetric(added/(more-fewer), "B/packet")
		})
	}
}

// peakMemory runs the program that TestMain puts on the path, and returns bytes.
func peakMemory(b *testing.B, dir, args string) float64 {
	command := exec.Command("meshctl", strings.Fields(args)...)
	command.Dir = dir
	if out, err := command.CombinedOutput(); err != nil {
		b.Fatalf("%s: %v\n%s", args, err, out)
	}
	peak := float64(command.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS == "darwin" {
		return peak
	}
	return peak * 1024
}
