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

const brokerPatience = 10 * time.Second

func (s *Lab) hasOutsideBroker() bool { return s.Inventory.Broker.URL != "" }

func (s *Lab) anyNode(is func(inventory.Node) bool) bool {
	return slices.ContainsFunc(s.Inventory.Nodes, is)
}

// startBroker starts the embedded broker, unless an outside one carries everything.
func (s *Lab) startBroker(key control.Key) error {
	inv := s.Inventory
	config := broker.Config{Lab: s.address.Lab, Nodes: inv.Roster().Names(), Secret: key.Secret()}
	switch {
	case s.hasOutsideBroker() && !s.anyNode(isOnLocalPort):
		return nil
	case s.hasOutsideBroker():
	case inv.Broker.Listen != "":
		config.Listen = inv.Broker.Listen
	case inv.Kind == inventory.Physical && s.anyNode(func(n inventory.Node) bool { return !isOnLocalPort(n) }):
		config.Listen = DefaultListen
	}
	embedded, err := broker.Start(config)
	if err != nil {
		return err
	}
	s.address.LocalBroker = embedded.URL()
	s.onClose(embedded.Close)
	return nil
}

func (s *Lab) localBroker(key control.Key) mqtt.Config {
	return mqtt.Config{
		URL: s.address.LocalBroker, Lab: s.address.Lab,
		Username: broker.ControllerUser, Password: broker.Password(key.Secret(), broker.ControllerUser),
	}
}

// brokerFor says how a process on this machine reaches the broker that the nodes use.
func (s *Lab) brokerFor(key control.Key) virtual.Broker {
	if !s.hasOutsideBroker() {
		return virtual.Broker{Config: s.localBroker(key)}
	}
	b := s.Inventory.Broker
	return virtual.Broker{
		Config: mqtt.Config{URL: b.URL, Lab: s.address.Lab, Username: b.Username},
		Files:  mqtt.Files{Password: b.PasswordFile, CA: b.TLS.CA, Cert: b.TLS.Cert, Key: b.TLS.Key},
	}
}

// dialBrokers returns the links that it made even when it fails, for the caller to close.
func (s *Lab) dialBrokers(ctx context.Context, key control.Key) (links []control.Link, err error) {
	access := s.brokerFor(key)
	config, err := access.Config.Load(access.Files)
	if err == nil {
		s.main, err = mqtt.Controller(config)
	}
	if err != nil {
		return nil, SetupError{err}
	}
	links = append(links, s.main)
	needed := s.main
	if s.hasOutsideBroker() && s.address.LocalBroker != "" {
		local, err := mqtt.Controller(s.localBroker(key))
		if err != nil {
			return links, err
		}
		if links = append(links, local); s.Inventory.Kind == inventory.Physical {
			needed = local // the serial nodes are of use without the others
		}
	}
	waiting, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	if err := needed.Ready(waiting); err != nil {
		return links, cmp.Or(ctx.Err(), fmt.Errorf("cannot use the broker: %w", err))
	}
	return links, nil
}

// BrokerURL is where this process reaches the broker that the nodes use.
func (s *Lab) BrokerURL() string {
	if s.hasOutsideBroker() {
		return s.Inventory.Broker.URL
	}
	return s.address.LocalBroker
}

// BrokerErr says why that broker is not connected, if it is not.
func (s *Lab) BrokerErr() error { return s.main.Err() }
