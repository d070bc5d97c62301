package main

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/meshctl/meshctl/agent"
	"github.com/meshctl/meshctl/internal/testenv/release"
)

// The folders of testdata/released were written by meshctl itself, one for each format that has been released.
func released(t *testing.T, pattern string) []string {
	paths, err := filepath.Glob(filepath.Join("testdata", "released", "*", pattern))
	if err != nil || len(paths) == 0 {
		t.Fatalf("nothing matches %s: %v", pattern, err)
	}
	return paths
}

// succeeds runs a command in this process. A diff may differ, since the simulator may have been corrected since.
func succeeds(t *testing.T, args ...string) []byte {
	t.Helper()
	var out, complaints bytes.Buffer
	a := &app{out: &out, err: &complaints}
	if status := a.execute(t.Context(), args); status != exitPassed && (args[0] != "diff" || status != exitFailed) {
		t.Errorf("%v: %v\n%s", args, status, &complaints)
	}
	return out.Bytes()
}

func TestReleasedRunsOpenWhole(t *testing.T) {
	for _, stored := range released(t, "runs/*/result.json") {
		run := filepath.Dir(stored)
		then, err := os.ReadFile(stored)
		if err != nil {
			t.Fatal(err)
		}
		release.KeepsJSON(t, run, then, succeeds(t, "show", run, "--json"))
		succeeds(t, "diff", run, "--seeds", "10")
		succeeds(t, "report", run, "--out", filepath.Join(t.TempDir(), "report.html"))
		if _, err := os.Stat(filepath.Join(run, "1")); err == nil { // a series
			run = filepath.Join(run, "1")
		}
		if routes := succeeds(t, "routes", "--run", run, "--at", "1.5s"); !bytes.Contains(routes, []byte("in use")) {
			t.Errorf("%s has no routes:\n%s", run, routes)
		}
		for _, format := range []string{"csv", "junit", "netjson", "pcap"} {
			succeeds(t, "export", run, "--format", format, "--out", filepath.Join(t.TempDir(), "out"))
		}
	}
}

func TestADamagedRunLosesItsStoredVerdict(t *testing.T) {
	run := t.TempDir()
	original := filepath.Dir(released(t, "runs/*/journals")[0])
	if err := errors.Join(os.CopyFS(run, os.DirFS(original)), os.Truncate(filepath.Join(run, "journals", "n4.journal"), 300)); err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	if status := (&app{out: &out, err: &out}).execute(t.Context(), []string{"show", run}); status != exitLab || bytes.Contains(out.Bytes(), []byte("agrees")) {
		t.Fatalf("%v:\n%s", status, &out)
	}
}

func TestReleasedFilesAreStillRead(t *testing.T) {
	for _, plan := range released(t, "plan.yaml") {
		in := func(name string) string { return filepath.Join(filepath.Dir(plan), name) }
		succeeds(t, "check", plan, in("inventory.yaml"), in("physical.yaml"))
		succeeds(t, "sim", plan, "--survey", in("survey.json"), "--runs", t.TempDir())
		succeeds(t, "sweep", "merge", in("runs/sweeps"), "--runs", t.TempDir())
		if _, err := agent.LoadConfig(in("meshagent.yaml")); err != nil {
			t.Error(err)
		}
	}
}
