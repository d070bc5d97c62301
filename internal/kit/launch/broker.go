package launch

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/broker"
	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/world/virtual"
)

// DefaultListen is where the embedded broker of a physical kit listens, unless the inventory
// says otherwise. The port is fixed because nodes are provisioned with it.
const DefaultListen = "127.0.0.1:1883"

const brokerTimeout = 10 * time.Second

func (lab *Lab) hasOutsideBroker() bool { return lab.Inventory.Broker.URL != "" }

func (lab *Lab) anyNode(is func(inventory.Node) bool) bool {
	return slices.ContainsFunc(lab.Inventory.Nodes, is)
}

// startBroker starts the embedded broker, unless an outside one carries everything.
func (lab *Lab) startBroker(key control.Key) error {
	inv := lab.Inventory
	config := broker.Config{Lab: lab.address.Lab, Nodes: inv.Roster().Names(), Secret: key.Secret()}
	switch {
	case lab.hasOutsideBroker() && !lab.anyNode(isOnLocalPort):
		return nil
	case lab.hasOutsideBroker():
	case inv.Broker.Listen != "":
		config.Listen = inv.Broker.Listen
	case inv.Kind == inventory.Physical && lab.anyNode(func(n inventory.Node) bool { return !isOnLocalPort(n) }):
		config.Listen = DefaultListen
	}
	embedded, err := broker.Start(config)
	if err != nil {
		return err
	}
	lab.address.LocalBroker = embedded.URL()
	lab.onClose(embedded.Close)
	return nil
}

func (lab *Lab) localBroker(key control.Key) mqtt.Config {
	return mqtt.Config{
		URL: lab.address.LocalBroker, Lab: lab.address.Lab,
		Username: broker.ControllerUser, Password: broker.Password(key.Secret(), broker.ControllerUser),
	}
}

// brokerFor says how a process on this machine reaches the broker that the nodes use.
func (lab *Lab) brokerFor(key control.Key) virtual.Broker {
	if !lab.hasOutsideBroker() {
		return virtual.Broker{Config: lab.localBroker(key)}
	}
	b := lab.Inventory.Broker
	return virtual.Broker{
		Config: mqtt.Config{URL: b.URL, Lab: lab.address.Lab, Username: b.Username},
		Files:  mqtt.Files{Password: b.PasswordFile, CA: b.TLS.CA, Cert: b.TLS.Cert, Key: b.TLS.Key},
	}
}

// dialBrokers returns the links that it made even when it fails, for the caller to close.
func (lab *Lab) dialBrokers(ctx context.Context, key control.Key) (links []control.Link, err error) {
	access := lab.brokerFor(key)
	config, err := access.Config.Load(access.Files)
	if err == nil {
		lab.main, err = mqtt.Controller(config)
	}
	if err != nil {
		return nil, SetupError{err}
	}
	links = append(links, lab.main)
	needed := lab.main
	if lab.hasOutsideBroker() && lab.address.LocalBroker != "" {
		local, err := mqtt.Controller(lab.localBroker(key))
		if err != nil {
			return links, err
		}
		if links = append(links, local); lab.Inventory.Kind == inventory.Physical {
			needed = local // the serial nodes are of use without the others
		}
	}
	waiting, cancel := context.WithTimeout(ctx, brokerTimeout)
	defer cancel()
	if err := needed.Ready(waiting); err != nil {
		return links, cmp.Or(ctx.Err(), fmt.Errorf("cannot use the broker: %w", err))
	}
	return links, nil
}

// BrokerURL is where this process reaches the broker that the nodes use.
func (lab *Lab) BrokerURL() string {
	if lab.hasOutsideBroker() {
		return lab.Inventory.Broker.URL
	}
	return lab.address.LocalBroker
}

// BrokerErr says why that broker is not connected, if it is not.
func (lab *Lab) BrokerErr() error { return lab.main.Err() }
