// Package doctor finds what would degrade a run, and names its cause and its remedy.
//
// Each check is in a file check_*.go, with the name that it has in JSON. It reads a snapshot of the kit, and does
// no I/O. Add a new one to snapshot.judge.
package doctor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

// notChecked is for any check that had to be left out.
const notChecked health.Check = "not_checked"

// Severity is how much a finding matters.
type Severity string

// The severities.
const (
	// Fatal means that a run with the node would fail, or measure the fault.
	Fatal   Severity = "fatal"
	Warning Severity = "warning"
)

// Finding is one thing wrong with a kit. Its text is safe to print, whatever a node said.
type Finding struct {
	Node     mesh.Name    `json:"node,omitzero"` // "" for the kit as a whole
	Severity Severity     `json:"severity"`
	Check    health.Check `json:"check"`
	Cause    string       `json:"cause"`
	Remedy   string       `json:"remedy"`
}

func (f Finding) String() string {
	if f.Node == "" {
		return f.Cause + "; " + f.Remedy
	}
	return fmt.Sprintf("%s: %s; %s", f.Node, f.Cause, f.Remedy)
}

// AnyFatal reports whether a run should not begin.
func AnyFatal(findings []Finding) bool {
	return slices.ContainsFunc(findings, func(f Finding) bool { return f.Severity == Fatal })
}

// findings gathers what the checks find.
type findings []Finding

func (f *findings) fatal(node mesh.Name, check health.Check, cause, remedy string) {
	f.add(node, health.Fatal(check, cause, remedy))
}

func (f *findings) warn(node mesh.Name, check health.Check, cause, remedy string) {
	f.add(node, health.Warning(check, cause, remedy))
}

func (f *findings) add(node mesh.Name, problem health.Problem) {
	severity := Warning
	if problem.Fatal {
		severity = Fatal
	}
	*f = append(*f, Finding{
		Node: node, Severity: severity, Check: health.Check(yamlfile.Printable(string(problem.Check))),
		Cause: yamlfile.Printable(problem.Cause), Remedy: yamlfile.Printable(cmp.Or(problem.Remedy, "see the agent's log on the node")),
	})
}

// sorted puts the fatal ones first, and otherwise keeps the order of the checks.
func (f findings) sorted() []Finding {
	slices.SortStableFunc(f, func(a, b Finding) int { return strings.Compare(string(a.Severity), string(b.Severity)) })
	return f
}
