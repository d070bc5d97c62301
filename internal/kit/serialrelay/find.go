package serialrelay

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/mesh"
)

// ErrNotHeld means that no holder that is heard has a node's port.
var ErrNotHeld = errors.New("no meshctl that is heard holds its serial port")

// Find waits a little for the holder of a node's port to be heard.
func Find(ctx context.Context, client *control.Client, node mesh.Name) (Port, error) {
	const timeout, pause = 8 * time.Second, 100 * time.Millisecond
	for deadline := time.Now().Add(timeout); ctx.Err() == nil; time.Sleep(pause) {
		switch port, found := Of(node, List(ctx, client)); {
		case found && !port.Busy:
			return port, nil
		case time.Now().Before(deadline):
		case found:
			return port, fmt.Errorf("%s: %s", node, port.Trouble)
		default:
			return port, fmt.Errorf("%s: %w", node, ErrNotHeld)
		}
	}
	return Port{}, ctx.Err()
}
