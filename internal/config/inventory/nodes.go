package inventory

import (
	"cmp"
	"fmt"
	"path"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh"
)

// nodeReader keeps what no two nodes may share.
type nodeReader struct {
	*Inventory
	names     notation.Taken[mesh.Name]
	addresses notation.Taken[mesh.Addr]
	ports     notation.Taken[[2]string]
}

// readNodes reads a list or a count. It returns, for each node, where its address is or would be written.
func (inv *Inventory) readNodes(v yamlfile.Value) (addresses []yamlfile.Value) {
	if v.Empty() {
		v.Errorf("the kit has no nodes; list them under nodes, each like `- {name: n1}`")
		return nil
	}
	if !v.IsList() && !v.IsMapping() {
		for i := range yamlfile.Read(v, 0, notation.Whole(1, notation.MaxNodes)) {
			inv.Nodes = append(inv.Nodes, Node{Name: notation.Numbered(i + 1), Radio: inv.Radio})
			addresses = append(addresses, v)
		}
		return addresses
	}
	r := nodeReader{inv, notation.Taken[mesh.Name]{}, notation.Taken[mesh.Addr]{}, notation.Taken[[2]string]{}}
	for _, item := range v.List(notation.MaxNodes) {
		inv.Nodes = append(inv.Nodes, r.node(item))
		addresses = append(addresses, item.Peek("address"))
	}
	return addresses
}

func (r nodeReader) node(v yamlfile.Value) Node {
	if !v.IsMapping() {
		return Node{Name: r.name(v), Radio: r.Radio}
	}
	fields := v.Fields("name", "address", "position", "serial", "radio", "tls")
	node := Node{
		Name:    r.name(fields.Get("name").Required()),
		Address: yamlfile.Read(fields.Get("address"), 0, parseAddress),
		Radio:   readRadio(fields.Get("radio"), r.Radio),
		TLS:     readTLS(fields.Get("tls")),
	}
	if node.Address != 0 {
		r.addresses.Claim(node.Address, fields.Get("address"), "the address "+node.Address.String())
	}
	if position := fields.Get("position"); position.Present() {
		node.Position = new(notation.Position(position))
	}
	if serial := fields.Get("serial"); serial.Present() {
		node.Serial = r.serial(serial)
	}
	return node
}

func (r nodeReader) name(v yamlfile.Value) mesh.Name {
	name, ok := yamlfile.Try(v, notation.Name)
	if ok {
		r.names.Claim(notation.Fold(name), v, fmt.Sprintf("a node called %q", name))
	}
	return name
}

func (r nodeReader) serial(v yamlfile.Value) *Serial {
	fields := v.Fields("port", "node_port", "baud", "reset", "host")
	port := fields.Get("port")
	serial := &Serial{
		Port:     port.Path(),
		NodePort: yamlfile.Read(fields.Get("node_port"), "/dev/ttyS0", parseRemotePort),
		Baud:     yamlfile.Read(fields.Get("baud"), 115200, notation.Whole(300, 12_000_000)),
		Reset:    yamlfile.Read(fields.Get("reset"), NoReset, oneOf(NoReset, ResetDTR, ResetRTS)),
		Host:     string(yamlfile.Read(fields.Get("host"), "", notation.Name)),
	}
	if serial.Host != "" {
		serial.Port = yamlfile.Read(port, "", parseRemotePort)
	}
	if serial.Port != "" {
		r.ports.Claim([2]string{serial.Host, serial.Port}, port, "the port "+serial.Port+" of "+cmp.Or(serial.Host, "the controller"))
	} else if r.Kind == Physical && !port.Present() {
		port.Errorf("a physical node's serial line needs a port; add one like port: /dev/ttyUSB0")
	}
	return serial
}

func parseRemotePort(text string) (string, error) {
	if !path.IsAbs(text) || yamlfile.Printable(text) != text {
		return "", fmt.Errorf("%q is on another machine, so it needs its whole path; write one like /dev/ttyS0", text)
	}
	return path.Clean(text), nil
}
