package launch

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/broker"
	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
)

// RemoteURL returns the address by which another machine reaches a kit's broker.
func RemoteURL(inv *inventory.Inventory) (string, error) {
	if inv.Broker.URL != "" {
		return inv.Broker.URL, nil
	}
	listen := cmp.Or(inv.Broker.Listen, DefaultListen)
	switch host, port, _ := net.SplitHostPort(listen); {
	case port == "0":
		return "", errors.New("the embedded broker takes any free port, which no other machine can know; give its listen a port, like 1883")
	case host == "" || net.ParseIP(host).IsUnspecified():
		return "", fmt.Errorf("the embedded broker listens on every address of the controller; say which to use with --broker tcp://ADDRESS:%s", port)
	default:
		return "tcp://" + listen, nil
	}
}

// BridgeOptions say what a bridge relays, and where to.
type BridgeOptions struct {
	// Host picks the ports whose serial host it is. Left out, it is this machine's name or the only host there is.
	Host string
	// URL replaces the inventory's broker.
	URL string
	// Key spares the bridge the lab's private key, except with the embedded broker, whose passwords come from that.
	Key *control.PublicKey
}

// Bridge holds the serial ports of one host, for controllers elsewhere. Its errors are SetupErrors.
func Bridge(inv *inventory.Inventory, options BridgeOptions) (*serialrelay.Holder, error) {
	holder, err := startBridge(inv, options)
	if err != nil {
		return nil, SetupError{err}
	}
	return holder, nil
}

func startBridge(inv *inventory.Inventory, options BridgeOptions) (*serialrelay.Holder, error) {
	host, err := chooseHost(inv, options.Host)
	if err != nil {
		return nil, err
	}
	b := inv.Broker
	config := mqtt.Config{URL: options.URL, Lab: inv.Name, Username: b.Username}
	if config.URL == "" {
		if config.URL, err = RemoteURL(inv); err != nil {
			return nil, err
		}
	}
	if config, err = config.Load(mqtt.Files{Password: b.PasswordFile, CA: b.TLS.CA, Cert: b.TLS.Cert, Key: b.TLS.Key}); err != nil {
		return nil, err
	}
	if embedded := b.URL == ""; embedded || options.Key == nil {
		key, err := control.LoadKey(inv.KeyFile)
		if err != nil {
			return nil, err
		}
		if options.Key = new(key.Public()); embedded {
			config.Username, config.Password = broker.ControllerUser, broker.Password(key.Secret(), broker.ControllerUser)
		}
	}
	return serialrelay.Hold(config, *options.Key, portsOn(inv, host)...)
}

func chooseHost(inv *inventory.Inventory, asked string) (string, error) {
	var hosts []string
	for _, n := range inv.Nodes {
		if n.Serial != nil && !slices.Contains(hosts, n.Serial.Host) {
			hosts = append(hosts, n.Serial.Host)
		}
	}
	named := slices.DeleteFunc(slices.Clone(hosts), func(host string) bool { return host == "" })
	own, _ := os.Hostname()
	switch {
	case inv.Kind == inventory.Virtual:
		return "", errors.New("a virtual kit has its own serial lines; a bridge is for a physical one")
	case len(hosts) == 0:
		return "", errors.New("no node has a serial port; give one `serial: {port: /dev/ttyUSB0, host: NAME}` in the inventory")
	case asked != "" && !slices.Contains(named, asked):
		return "", fmt.Errorf("%q is the serial host of no node; %s", asked, textfmt.Hint(asked, named))
	case asked != "":
		return asked, nil
	case slices.Contains(named, own):
		return own, nil
	case len(named) <= 1:
		return append(named, "")[0], nil
	default:
		return "", fmt.Errorf("say with --host which this machine is: %s", textfmt.List(named))
	}
}
