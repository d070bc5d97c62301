// Package virtual is the kit without hardware: an agent process for each node, reached over
// MQTT or a pty as a real one would be, with the air model for a radio.
package virtual

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"

	bridge "github.com/meshctl/meshctl/firmware-bridge"
	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/world/nullmodem"
)

// MaxNodes is the most agents that a kit starts. Beyond it, this machine's load would be all that is measured.
const MaxNodes = 300

// Config is what a kit is made from.
type Config struct {
	Inventory *inventory.Inventory
	// Idle is the nodes to start, and the air until a controller arms it.
	Idle *scenario.Scenario
	Key  control.PublicKey
	// Dir is scratch space, which the caller removes after Close.
	Dir string
	// Broker is how the agents and the air reach MQTT.
	Broker Broker
	// Plug hands the controller its end of a node's serial line.
	Plug func(bridge.Port) error
	// Log tells of an agent's death.
	Log func(node mesh.Name, text string)
}

// Kit is a running virtual kit. See BeAgentIfAsked.
type Kit struct {
	config  Config
	program string
	profile air.Profile
	medium  *medium
	link    control.Link

	ctx  context.Context
	stop context.CancelFunc
	work sync.WaitGroup

	mu      sync.Mutex
	members map[mesh.Name]member
	cables  map[mesh.Name]*nullmodem.Cable
}

// Start returns as soon as the agents have been started. They are ready when their heartbeats are heard.
func Start(config Config) (*Kit, error) {
	k := &Kit{config: config, members: map[mesh.Name]member{}, cables: map[mesh.Name]*nullmodem.Cable{}}
	profile, err := air.Configure(config.Idle.Radio)
	if err != nil {
		return nil, err
	}
	k.profile = profile
	if k.program, err = os.Executable(); err != nil {
		return nil, fmt.Errorf("cannot find this program, to start it as the kit's agents: %w", err)
	}
	if k.link, err = config.Broker.dial(control.AirName); err != nil {
		return nil, err
	}
	k.ctx, k.stop = context.WithCancel(context.Background())
	if err := k.start(); err != nil {
		return nil, errors.Join(err, k.Close())
	}
	return k, nil
}

func (k *Kit) start() (err error) {
	clock := monoclock.System()
	server := control.NewServer(control.AirName, k.config.Key, clock, k.link)
	control.Handle(server, control.Grow, func(roster scenario.Roster) (control.None, error) { return control.None{}, k.grow(roster) })
	if k.medium, err = newMedium(server, filepath.Join(k.config.Dir, "air"), k.config.Inventory.Faults.Links); err != nil {
		return err
	}
	standby := &control.Session{Arming: control.Arming{Start: clock.Now()}, Plan: node.Script{Scenario: k.config.Idle}}
	if err := k.medium.adopt(standby); err != nil {
		return err
	}
	k.work.Go(func() { k.medium.run(k.ctx) })
	k.work.Go(func() { server.Serve(k.ctx, k.medium.status) })
	return k.grow(k.config.Idle.Nodes)
}

// grow starts an agent for each node that has none.
func (k *Kit) grow(roster scenario.Roster) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if len(roster) > MaxNodes {
		return fmt.Errorf("a virtual kit has at most %d nodes, and this needs %d; use `meshctl sim`", MaxNodes, len(roster))
	}
	for _, n := range roster {
		if err := n.Name.Validate(); err != nil {
			return err
		}
		if m, ok := k.members[n.Name]; ok && m.addr == n.Addr {
			continue
		}
		k.dismiss(n.Name) // if another plan gave the name another address
		if err := k.add(n); err != nil {
			return fmt.Errorf("cannot start %s: %w", n.Name, err)
		}
	}
	return nil
}

func (k *Kit) add(n scenario.Node) error {
	inv := k.config.Inventory
	config := agentConfig{
		Name: n.Name, Addr: n.Addr, Key: k.config.Key, Fault: inv.Faults.Nodes[n.Name],
		Sensitivity: k.profile.Sensitivity(), Withheld: k.profile.Withheld(),
		StateDir: filepath.Join(k.config.Dir, "nodes", string(n.Name)+"@"+n.Addr.String()), Broker: k.config.Broker,
	}
	if listed, err := inv.Node(n.Name); err == nil && listed.Serial != nil {
		if err := k.wire(listed); err != nil {
			return err
		}
		config.Serial = &bridge.Port{Path: k.cables[n.Name].NodePath, Baud: listed.Serial.Baud}
	}
	ctx, stop := context.WithCancel(k.ctx)
	done := make(chan struct{})
	k.members[n.Name] = member{addr: n.Addr, stop: stop, done: done}
	k.work.Go(func() {
		defer close(done)
		k.supervise(ctx, config)
	})
	return nil
}

// wire lays a node's serial line, unless it lies there already.
func (k *Kit) wire(n inventory.Node) error {
	if k.cables[n.Name] != nil {
		return nil
	}
	noise := k.config.Inventory.Faults.Nodes[n.Name].SerialNoise
	line, err := nullmodem.New(nullmodem.Config{Dir: k.config.Dir, Baud: n.Serial.Baud, Noise: noise, Seed: uint64(n.Address)})
	if err != nil {
		return err
	}
	k.cables[n.Name] = line
	return k.config.Plug(bridge.Port{Path: line.ControllerPath, Baud: n.Serial.Baud, Node: n.Name})
}

// member is one supervised agent.
type member struct {
	addr mesh.Addr
	stop context.CancelFunc
	done <-chan struct{}
}

// Dismiss kills a node's agent and does not start it again, until a plan needs it.
func (k *Kit) Dismiss(name mesh.Name) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.dismiss(name)
}

func (k *Kit) dismiss(name mesh.Name) {
	if m, ok := k.members[name]; ok {
		m.stop()
		<-m.done
		delete(k.members, name)
	}
}

// Cable returns a node's serial line, or nil if it has none.
func (k *Kit) Cable(name mesh.Name) *nullmodem.Cable {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.cables[name]
}

// Close returns once every agent has ended.
func (k *Kit) Close() error {
	k.stop()
	k.work.Wait()
	faults := []error{k.link.Close()}
	for _, line := range k.cables {
		faults = append(faults, line.Close())
	}
	return errors.Join(faults...)
}
