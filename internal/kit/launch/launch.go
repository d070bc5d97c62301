// Package launch turns an inventory into a lab that can be commanded: it starts what the kit needs
// on this machine (a broker, serial ports, virtual agents) or joins the process that has.
package launch

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/user"
	"slices"
	"strings"
	"time"

	bridge "github.com/meshctl/meshctl/firmware-bridge"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/world/virtual"
)

// Role is what a command wants of a kit.
type Role uint8

// The roles. Any of them starts what a physical kit needs, if nobody has.
const (
	// Guest joins a virtual kit and never starts one, since it would be gone with the command.
	Guest Role = iota
	// Visitor needs the kit for one job. It does not disturb another Visitor's virtual kit, but starts its own.
	Visitor
	// Resident joins the kit or else keeps it running for others, as the console does.
	Resident
	// Host keeps the kit running for others, and fails if somebody does already.
	Host
)

// Options say how to open a lab.
type Options struct {
	Role Role
	// Nodes, if set, are all that a virtual kit starts with.
	Nodes scenario.Roster
	// Protocol, if set, is what a Host has its nodes run before any other command can join.
	Protocol   routing.Name
	Parameters param.Values
}

// Lab is a kit with its key, its broker and a controller.
type Lab struct {
	Controller *controller.Controller
	Inventory  *inventory.Inventory
	// Joined is set when another process keeps the kit running.
	Joined bool
	// Kit and Bank are nil unless this process runs virtual agents and holds serial ports.
	Kit  *virtual.Kit
	Bank *bridge.Bank

	address address
	main    *mqtt.Link // to the broker that nodes use
	undo    []func() error
}

// address is all that a process needs, besides the inventory, to reach a running kit.
type address struct {
	Format int `json:"format"`
	// Lab is in every topic. A virtual kit's is unique, so that kits can share a broker.
	Lab mesh.Name `json:"lab"`
	// LocalBroker is the embedded one. Beside an outside broker it carries only the serial nodes,
	// which so stay in reach when that broker is away.
	LocalBroker string       `json:"local_broker,omitzero"`
	Key         *control.Key `json:"key,omitempty"` // a virtual kit's own
	Passing     bool         `json:"passing,omitzero"`
	PID         int          `json:"pid"`
}

// ErrNotUp means that a Guest found no virtual kit.
var ErrNotUp = errors.New("the virtual kit is not running; keep it running with `meshctl up` or the console in another terminal")

// SetupError is a fault in the files that an inventory names, as against one in the lab.
type SetupError struct{ error }

func (e SetupError) Unwrap() error { return e.error }

// Open returns once the links are up. The nodes may not have been heard yet.
func Open(ctx context.Context, inv *inventory.Inventory, options Options) (*Lab, error) {
	lab := &Lab{Inventory: inv}
	if err := lab.open(ctx, options); err != nil {
		return nil, errors.Join(err, lab.Close())
	}
	return lab, nil
}

func (lab *Lab) open(ctx context.Context, options Options) error {
	inv := lab.Inventory
	key, err := lab.ownKey()
	if err != nil {
		return SetupError{err}
	}
	lockFile, err := lab.joinOrLock(ctx, options.Role)
	if err != nil {
		return err
	}
	if lab.Joined && lab.address.Key != nil {
		key = *lab.address.Key
	}
	if !lab.Joined {
		lab.address = address{Format: lockFileFormat, Lab: inv.Name, Passing: options.Role < Resident, PID: os.Getpid()}
		if inv.Kind == inventory.Virtual {
			lab.address.Lab, lab.address.Key = "virtual-"+mesh.Name(strings.ToLower(rand.Text()[:12])), &key
		}
		if err := lab.startBroker(key); err != nil {
			return err
		}
	}
	if err := lab.connect(ctx, key, options.Nodes); err != nil || lab.Joined {
		return err
	}
	if err := errors.Join(lab.holdPorts(key), lab.startKit(key)); err != nil {
		return err
	}
	if options.Protocol != "" {
		if err := lab.Settle(ctx); err != nil {
			return err
		}
		if err := lab.Controller.Switch(ctx, options.Protocol, options.Parameters); err != nil {
			return err
		}
	}
	return lockFile.publish(lab.address)
}

func (lab *Lab) ownKey() (control.Key, error) {
	if lab.Inventory.Kind == inventory.Virtual {
		return control.NewKey(), nil
	}
	return control.LoadKey(lab.Inventory.KeyFile)
}

// connect makes the controller.
func (lab *Lab) connect(ctx context.Context, key control.Key, only scenario.Roster) error {
	links, err := lab.dialBrokers(ctx, key)
	client := control.NewClient(key, operator(), links...)
	lab.onClose(client.Close)
	if err != nil {
		return err
	}
	if lab.Joined || lab.Inventory.Kind == inventory.Physical {
		only = nil
	}
	lab.Controller = controller.New(client, record.World(lab.Inventory.Kind), idle(lab.Inventory, only))
	lab.onClose(func() error { lab.Controller.Close(); return nil })
	lab.logConsoles()
	return nil
}

func (lab *Lab) startKit(key control.Key) error {
	if lab.Inventory.Kind != inventory.Virtual {
		return nil
	}
	dir, remove, err := scratchDir()
	if err != nil {
		return err
	}
	lab.onClose(remove)
	lab.Kit, err = virtual.Start(virtual.Config{
		Inventory: lab.Inventory, Idle: lab.Controller.Idle, Key: key.Public(), Dir: dir,
		Broker: lab.brokerFor(key),
		Plug:   func(port bridge.Port) error { return lab.Bank.Add(port) },
		Log:    func(node mesh.Name, text string) { lab.Controller.Logf(node, "%s", text) },
	})
	if err == nil {
		lab.onClose(lab.Kit.Close)
	}
	return err
}

// Settle gives the nodes a moment to be heard, for a command that can do without some of them.
func (lab *Lab) Settle(ctx context.Context) error {
	timeout := 2*control.HeartbeatInterval + time.Second
	if lab.Kit != nil {
		const startingTimeout = 2 * time.Minute // only this machine's load can hold them up
		return lab.Controller.Await(ctx, lab.Controller.Idle.Nodes.Names(), startingTimeout)
	}
	// A virtual kit that a run started has only that run's nodes, and its air knows which.
	_ = lab.Controller.Await(ctx, nil, timeout)
	expected := lab.Controller.Idle.Nodes
	if lab.Inventory.Kind == inventory.Virtual && lab.address.Passing && lab.Controller.Refresh(ctx) == nil {
		expected = lab.Controller.Snapshot().Scenario.Nodes
	}
	_ = lab.Controller.Await(ctx, expected.Names(), timeout) // snapshots show who is absent
	return errors.Join(ctx.Err(), lab.Controller.Refresh(ctx))
}

// AwaitNodes waits longer than Settle does: nodes that were looking for a broker that has only just started
// are slow to find it. A node that stays absent is no error, for the caller can say more of it.
func (lab *Lab) AwaitNodes(ctx context.Context, nodes scenario.Roster) error {
	const timeout = 4 * time.Second
	_ = lab.Controller.Await(ctx, nodes.Names(), timeout)
	return ctx.Err()
}

// Roster returns the nodes that should be on the air. A virtual kit has only those of its latest plan.
func (lab *Lab) Roster() scenario.Roster {
	if lab.Inventory.Kind == inventory.Virtual {
		return lab.Controller.Snapshot().Scenario.Nodes
	}
	return lab.Inventory.Roster()
}

func (lab *Lab) onClose(undo func() error) { lab.undo = append(lab.undo, undo) }

// Close stops what this process started. A physical kit carries on.
func (lab *Lab) Close() error {
	var faults []error
	for _, undo := range slices.Backward(lab.undo) {
		faults = append(faults, undo())
	}
	lab.undo = nil
	return errors.Join(faults...)
}

// idle describes the kit at rest. With positions for every node, they are the best guess at its air.
func idle(inv *inventory.Inventory, only scenario.Roster) *scenario.Scenario {
	s := &scenario.Scenario{Name: "live", Protocol: protocols.Default, Radio: inv.Radio.Model, Seed: 1, End: mesh.Never, Nodes: only}
	if only == nil {
		s.Nodes = inv.Roster()
	}
	s.Topology.Layout = scenario.Space
	for _, n := range s.Nodes {
		listed, err := inv.Node(n.Name)
		if err != nil || listed.Position == nil {
			s.Topology = scenario.Topology{Layout: scenario.Cell}
			break
		}
		s.Topology.Positions = append(s.Topology.Positions, *listed.Position)
	}
	return s
}

// operator is how other controllers are told of this one.
func operator() string {
	name := fmt.Sprintf("user %d", os.Getuid())
	if current, err := user.Current(); err == nil {
		name = current.Username
	}
	host, _ := os.Hostname()
	return name + "@" + host
}
