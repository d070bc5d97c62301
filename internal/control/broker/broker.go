// Package broker is the MQTT broker that a controller embeds when the inventory names no other.
package broker

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"
	"syscall"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Config says where a broker listens, and whom it lets in.
type Config struct {
	Listen string // host:port; "" is any free port on 127.0.0.1
	Lab    mesh.Name
	Nodes  []mesh.Name // those that get an account, beside ControllerUser
	Secret []byte      // from which Password derives every account's password
	// Guarded makes the broker demand credentials on loopback, as it always does elsewhere.
	// A broker that is not guarded ignores any that it is given.
	Guarded bool
}

const (
	minSecret  = 16
	maxPayload = control.MaxMessage + 1<<10 // with room for the topic
	// The store holds only a small record for each connected client.
	maxStore       = 64 << 20
	anyPort        = -1
	connectSeconds = 10 // for a client to name itself, over a poor network
)

// Broker is a running broker.
type Broker struct {
	server *server.Server
	store  string
	url    string
}

// Start returns a broker that is accepting connections.
func Start(config Config) (*Broker, error) {
	address, err := listenAddress(config.Listen)
	if err != nil {
		return nil, err
	}
	options, err := config.options(address)
	if err != nil {
		return nil, err
	}
	b := &Broker{}
	if b.store, err = os.MkdirTemp("", "meshctl-broker-"); err != nil {
		return nil, fmt.Errorf("the embedded broker needs a scratch folder: %w; set TMPDIR to one with room", err)
	}
	options.StoreDir = b.store
	if err := b.run(options); err != nil {
		return nil, errors.Join(explain(address, err), b.Close())
	}
	host := address.Addr()
	if host.IsUnspecified() {
		host = loopback
	}
	b.url = "tcp://" + net.JoinHostPort(host.String(), strconv.Itoa(options.MQTT.Port)) // the server filled the port in
	return b, nil
}

func (c Config) options(address netip.AddrPort) (*server.Options, error) {
	options := &server.Options{
		ServerName: "meshctl", DontListen: true, NoSigs: true, MaxPayload: maxPayload,
		// The server's MQTT keeps its sessions in JetStream.
		JetStream: true, JetStreamMaxMemory: maxStore, JetStreamMaxStore: maxStore,
		MQTT: server.MQTTOpts{Host: address.Addr().String(), Port: int(address.Port()), AuthTimeout: connectSeconds},
	}
	if address.Port() == 0 {
		options.MQTT.Port = anyPort
	}
	if address.Addr().IsLoopback() && !c.Guarded {
		return options, nil
	}
	if len(c.Secret) < minSecret {
		return nil, fmt.Errorf("a broker on %s must demand passwords, and there is no lab key to derive them from; run meshctl init, or listen on 127.0.0.1", address)
	}
	if err := c.Lab.Validate(); err != nil {
		return nil, fmt.Errorf("the lab's name: %w", err)
	}
	var err error
	options.Users, err = c.accounts()
	return options, err
}

func (b *Broker) run(options *server.Options) (err error) {
	if b.server, err = server.NewServer(options); err != nil {
		return err
	}
	fatal := make(fatalLog, 1)
	b.server.SetLogger(fatal, false, false)
	b.server.Start()
	select {
	case err = <-fatal:
	default:
	}
	return err
}

// URL is where a client on this machine reaches the broker.
func (b *Broker) URL() string { return b.url }

// Close disconnects every client, and removes the scratch folder.
func (b *Broker) Close() error {
	if b.server != nil {
		b.server.Shutdown()
		b.server.WaitForShutdown()
	}
	return os.RemoveAll(b.store)
}

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// listenAddress resolves a name once, so that the address which is judged is the one that is bound.
func listenAddress(listen string) (netip.AddrPort, error) {
	if listen == "" {
		return netip.AddrPortFrom(loopback, 0), nil
	}
	tcp, err := net.ResolveTCPAddr("tcp", listen)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("the embedded broker cannot listen on %q: %w; write an address and a port, like 192.0.2.1:1883", listen, err)
	}
	host := netip.IPv4Unspecified()
	if tcp.IP != nil {
		host = tcp.AddrPort().Addr().Unmap()
	}
	return netip.AddrPortFrom(host, uint16(tcp.Port)), nil
}

func explain(address netip.AddrPort, err error) error {
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("the embedded broker cannot listen on %s: %w; stop the program that has the port, name it as the broker's url, or choose another port", address, syscall.EADDRINUSE)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return fmt.Errorf("the embedded broker cannot listen on %s, which is not an address of this machine; choose one that is", address)
	default:
		return fmt.Errorf("the embedded broker did not start on %s: %w", address, err)
	}
}
