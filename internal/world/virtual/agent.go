package virtual

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"sync/atomic"

	bridge "github.com/meshctl/meshctl/firmware-bridge"
	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/nodehost"
)

const (
	// agentVariable tells a program that a kit has started it to be an agent.
	agentVariable = "MESHCTL_VIRTUAL_AGENT"
	// wireDescriptor is the first after standard error.
	wireDescriptor = 3
)

// agentConfig reaches an agent on its standard input, which keeps secrets off the command line.
type agentConfig struct {
	Name        mesh.Name
	Addr        mesh.Addr
	Key         control.PublicKey
	StateDir    string
	Sensitivity mesh.Signal
	Withheld    mesh.Feedback
	Fault       inventory.NodeFault
	Broker      Broker
	Serial      *bridge.Port // the only link, if it is set
}

// Broker is how a kit's agents reach MQTT.
type Broker struct {
	Config mqtt.Config // without TLS, which Files gives
	Files  mqtt.Files
}

func (b Broker) dial(name mesh.Name) (control.Link, error) {
	config, err := b.Config.Load(b.Files)
	if err != nil {
		return nil, err
	}
	return mqtt.Node(config, name)
}

// BeAgentIfAsked must come first in the main function of any program that starts a Kit, a test
// included: a kit's agents are that program again. In an agent it never returns.
func BeAgentIfAsked() {
	if os.Getenv(agentVariable) == "" {
		return
	}
	if err := runAgent(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// runAgent returns when the wire closes, as it does however the kit's process ends.
func runAgent() error {
	var config agentConfig
	if err := json.NewDecoder(os.Stdin).Decode(&config); err != nil {
		return fmt.Errorf("%s is for a virtual kit's own use: %w", agentVariable, err)
	}
	wire, err := net.FileConn(os.NewFile(wireDescriptor, "air"))
	if err != nil {
		return err
	}
	link, err := config.link()
	if err != nil {
		return err
	}
	radio := &radio{wire: wire}
	host, err := nodehost.New(nodehost.Config{
		Name: config.Name, Addr: config.Addr, Key: config.Key, StateDir: config.StateDir,
		Clock: monoclock.System().Skewed(config.Fault.ClockOffset, config.Fault.ClockDrift),
		Links: []control.Link{link}, Radio: radio,
		Protocol: protocols.Default, Sensitivity: config.Sensitivity, Withheld: config.Withheld,
	})
	if err != nil {
		return err
	}
	go host.Run(context.Background())
	radio.listen(host)
	return nil
}

func (c agentConfig) link() (control.Link, error) {
	if c.Serial != nil {
		return bridge.Serve(*c.Serial, c.Name)
	}
	return c.Broker.dial(c.Name)
}

// radio is an agent's end of the wire.
type radio struct {
	wire   net.Conn
	buffer []byte       // Send's; the node host calls it under its lock
	queue  atomic.Int32 // as the air last told it
}

func (r *radio) Send(frame mesh.Frame) mesh.Outcome {
	r.buffer = appendWire(r.buffer[:0], mesh.Report{Frame: frame}, 0)
	if _, err := r.wire.Write(r.buffer); err != nil {
		return mesh.SocketFull
	}
	return 0
}

func (r *radio) QueueLength() int { return int(r.queue.Load()) }

// Feedback is all that the air model gives. A script withholds what its radio settings say.
func (r *radio) Feedback() mesh.Feedback { return mesh.FullFeedback }

func (r *radio) listen(host *nodehost.Host) {
	readWire(r.wire, func(report mesh.Report, queue int) {
		if r.queue.Store(int32(queue)); report.Outcome == 0 {
			host.Receive(report.Frame)
		} else {
			host.Report(report)
		}
	})
}
