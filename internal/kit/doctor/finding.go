// Package doctor finds what would spoil a run, and names its cause and its remedy.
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

// Severity is how much a finding matters.
type Severity string

// The severities.
const (
	// Fatal means that a run with the node would fail, or measure the fault.
	Fatal   Severity = "fatal"
	Warning Severity = "warning"
)

// The checks that the controller makes, beside those that an agent makes itself.
const (
	brokerDown   health.Check = "broker"
	unreachable  health.Check = "unreachable"
	wrongKey     health.Check = "wrong_key"
	stranger     health.Check = "stranger"
	mixedVersion health.Check = "version"
	duplicate    health.Check = "duplicate_identity"
	wrongAddress health.Check = "wrong_address"
	splitCell    health.Check = "split_cell"
	wrongChannel health.Check = "wrong_channel"
	oneWay       health.Check = "one_way_link"
	noUnicast    health.Check = "no_unicast"
	isolated     health.Check = "isolated"
	poorClock    health.Check = "clock"
	fullDisk     health.Check = "disk"
	uncollected  health.Check = "uncollected"
	noisyLine    health.Check = "serial_line"
	ailing       health.Check = "agent"
	notChecked   health.Check = "not_checked"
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
