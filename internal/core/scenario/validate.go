package scenario

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// The limits on a scenario that comes from a file or a message.
const (
	maxNodes  = 65_000
	maxLength = mesh.Time(366 * 24 * time.Hour)
)

// Validate checks what the code that runs or scores a scenario relies on. It guards stored and
// received scenarios; a plan's own checks go much further, and say where the fault is.
func (s *Scenario) Validate() error {
	if len(s.Nodes) > maxNodes {
		return fmt.Errorf("%d nodes are more than the limit of %d", len(s.Nodes), maxNodes)
	}
	if s.End < 0 || s.End > maxLength && s.End != mesh.Never || s.Warmup < 0 {
		return fmt.Errorf("a run cannot last from %v to %v", s.Warmup, s.End)
	}
	if n := len(s.Topology.Positions); n != len(s.Nodes) && (n > 0 || s.Topology.Layout == Space) {
		return fmt.Errorf("%d positions do not fit %d nodes", n, len(s.Nodes))
	}
	var faults []error
	for _, node := range s.Nodes {
		faults = append(faults, node.Name.Validate())
	}
	for _, flow := range s.Flows {
		faults = append(faults, flow.validate())
	}
	for _, step := range slices.Concat(s.Steps, s.Topology.Moves) {
		faults = append(faults, step.Validate())
	}
	return errors.Join(faults...)
}

// Validate is Scenario.Validate for one step.
func (s Step) Validate() error {
	switch {
	case s.At < 0 || s.At > maxLength:
		return fmt.Errorf("a step cannot be at %v", s.At)
	case s.Kind == StartFlow || s.Kind == Probe:
		return s.Flow.validate()
	case s.Kind == SetRadio:
		return s.Tuning.validate()
	case s.Kind == SetRate:
		return s.Flow.Rate.validate()
	default:
		return nil
	}
}

func (f Flow) validate() error {
	if f.Size < 0 || f.Size > MaxPacketSize || f.Start < 0 || f.On < 0 || f.Off < 0 {
		return fmt.Errorf("flow %q has a size or a time out of range", f.Name)
	}
	return f.Rate.validate()
}

func (r Rate) validate() error {
	if r >= MinRate && r <= MaxRate {
		return nil
	}
	return fmt.Errorf("a rate of %v is out of range; use %v to %v", r, MinRate, MaxRate)
}
