package doctor

import (
	"cmp"
	"context"
	"errors"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/kit/launch"
)

// Ready waits for the nodes of a run and makes the quick checks. It fails with the fatal findings, and warns of the others.
func Ready(ctx context.Context, lab *launch.Lab, nodes scenario.Roster, warn func(Finding)) error {
	err := lab.Controller.AwaitRoster(ctx, nodes)
	if _, absent := errors.AsType[controller.AbsentError](err); err != nil && !absent { // the checks say why a node is absent
		return err
	}
	var fatal []error
	for _, finding := range newSnapshot(lab, nodes).checkBeforeRun(ctx, lab.Controller.Client) {
		if finding.Severity == Fatal {
			fatal = append(fatal, errors.New(finding.String()))
		} else {
			warn(finding)
		}
	}
	return cmp.Or(ctx.Err(), errors.Join(fatal...))
}

// checkBeforeRun adds the link test to the quick checks only where it must decide whether the kit is split.
func (s *snapshot) checkBeforeRun(ctx context.Context, client *control.Client) []Finding {
	if s.examine(ctx, client); s.bssidsDiffer() {
		s.testLinks(ctx, client) // if it is left out, checkBSSIDs says so
		s.refresh(client)
	}
	return s.judge()
}
