package doctor

import (
	"cmp"
	"context"
	"errors"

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
	for _, finding := range Quick(ctx, lab, nodes) {
		if finding.Severity == Fatal {
			fatal = append(fatal, errors.New(finding.String()))
		} else {
			warn(finding)
		}
	}
	return cmp.Or(ctx.Err(), errors.Join(fatal...))
}
