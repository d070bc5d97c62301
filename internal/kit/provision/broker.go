package provision

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/broker"
	"github.com/meshctl/meshctl/internal/kit/launch"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

func (f *folder) addBroker(inv *inventory.Inventory, key control.Key) (err error) {
	if f.URL == "" {
		if f.URL, err = launch.RemoteURL(inv); err != nil {
			return err
		}
	}
	if err := f.checkReach(inv); err != nil {
		return err
	}
	b := inv.Broker
	switch {
	case b.URL == "" && (f.Username != "" || f.PasswordFile != ""):
		return errors.New("the embedded broker gives each node an account by itself; leave out --username and --password-file")
	case b.URL == "":
		f.Username = string(f.Name)
		f.addSecret("password_file", "broker.password", []byte(broker.Password(key.Secret(), f.Username)+"\n"))
		return nil
	case f.Username == "" && f.PasswordFile == "" && b.Username != "":
		f.Username, f.PasswordFile = b.Username, b.PasswordFile
		f.notes = append(f.notes, fmt.Sprintf("It shares the controller's account on the broker, %s. Give it its own with --username and --password-file.", b.Username))
	}
	identity := f.TLS
	if identity.Cert == "" && b.TLS.Cert != "" {
		identity = b.TLS
		f.notes = append(f.notes, "It shares the controller's client certificate. Give it its own with tls, in its inventory entry.")
	}
	return errors.Join(
		f.copySecret("password_file", "broker.password", f.PasswordFile), f.copySecret("ca", "ca.pem", cmp.Or(f.TLS.CA, b.TLS.CA)),
		f.copySecret("cert", "cert.pem", identity.Cert), f.copySecret("key", "key.pem", identity.Key),
	)
}

func (f *folder) checkReach(inv *inventory.Inventory) error {
	u, err := url.Parse(f.URL)
	if err != nil || u.Hostname() == "" || u.User != nil {
		return errors.New("the broker's address must be like tcp://192.0.2.1:1883, with no user or password in it")
	}
	if _, err := param.ParseChoice(u.Scheme, []string{"tcp", "ssl", "ws", "wss", "mqtt", "mqtts", "tls"}); err != nil {
		return fmt.Errorf("the broker's scheme %w", err)
	}
	addr, _ := netip.ParseAddr(u.Hostname())
	if inv.Subnet.Contains(addr) {
		return fmt.Errorf("the broker at %v is inside the kit's subnet, %v, which the node routes into the mesh under test; give the kit another subnet", addr, inv.Subnet)
	}
	if addr.IsLoopback() || u.Hostname() == "localhost" {
		f.notes = append(f.notes, fmt.Sprintf("It will look for the broker on itself, at %s. For a node on another machine, set the broker's listen or url in the inventory.", u.Host))
	}
	return nil
}

func (f *folder) addSecret(key, name string, data []byte) {
	f.Secrets[key] = name
	f.files = append(f.files, file{name, 0o600, data})
}

func (f *folder) copySecret(key, name, source string) error {
	const largest = 4 << 20
	if source == "" {
		return nil
	}
	data, err := fileio.Read(source, largest)
	f.addSecret(key, name, data)
	return err
}
