package serialrelay

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	listTimeout = 5 * time.Second
	typedAtOnce = 4 << 10
)

// List asks every holder that is heard for its ports. One that does not answer is left out.
func List(ctx context.Context, client *control.Client) []Port {
	ctx, cancel := context.WithTimeout(ctx, listTimeout)
	defer cancel()
	peers := client.Peers()
	names := slices.Sorted(maps.Keys(peers))
	lists := make([][]Port, len(names))
	var asking sync.WaitGroup
	for i, name := range names {
		if IsHolder(name) && peers[name].Present() {
			asking.Go(func() {
				lists[i], _ = control.Call(ctx, client, name, listOp, control.None{})
				for j := range lists[i] {
					lists[i][j].Holder = name
				}
			})
		}
	}
	asking.Wait()
	return slices.Concat(lists...)
}

// Of picks a node's port. Several processes may be trying for it, and then it is the one that has it.
func Of(node mesh.Name, ports []Port) (best Port, found bool) {
	for _, port := range ports {
		if port.Node == node && (!found || best.Busy || port.Trouble == "") {
			best, found = port, true
		}
	}
	return best, found
}

// Type writes to the console on a port, whether or not an agent runs there.
func (p Port) Type(ctx context.Context, client *control.Client, input []byte) error {
	for piece := range slices.Chunk(input, typedAtOnce) {
		if err := p.act(ctx, client, typeOp, piece); err != nil {
			return err
		}
	}
	return nil
}

// Reset pulses the port's reset line, unless the node says that another operator holds its lease.
// A node that has hung says nothing, and so may be reset by anyone with the key.
func (p Port) Reset(ctx context.Context, client *control.Client) error {
	peer := client.Peer(p.Node)
	if holder := peer.Status.Holder; peer.Present() && holder != nil && holder.Operator != client.Self.Operator {
		return &control.Refusal{Cause: control.Held, Detail: holder.Operator}
	}
	return p.act(ctx, client, resetOp, nil)
}

func (p Port) act(ctx context.Context, client *control.Client, op control.Op[action, control.None], input []byte) error {
	_, err := control.Call(ctx, client, p.Holder, op, action{ID: control.NewToken(), Node: p.Node, Input: input})
	if errors.Is(err, control.ErrNoAnswer) {
		return fmt.Errorf("%s: the meshctl on %s that held %s no longer answers; try again", p.Node, p.Host, p.Path)
	} else if refusal, ok := errors.AsType[*control.Refusal](err); ok {
		return fmt.Errorf("%s: %w", p.Node, refusal)
	}
	return err
}
