package inventory

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh"
)

// The subnet is routed into the mesh on every node, so it must not swallow the rest of the world.
const (
	widestSubnet  = 8
	usualSubnet   = 24
	tightestOfTwo = 30
)

func parseAddress(text string) (mesh.Addr, error) {
	addr, err := mesh.ParseAddr(text)
	if err == nil && (!addr.IsUnicast() || addr>>24 == 0) {
		return 0, fmt.Errorf("%s cannot belong to one node; use an address like 10.77.0.1", text)
	}
	return addr, err
}

func parseSubnet(text string) (netip.Prefix, error) {
	subnet, err := netip.ParsePrefix(text)
	if err == nil {
		_, err = parseAddress(subnet.Addr().String())
	}
	if err != nil || subnet.Bits() < widestSubnet || subnet.Bits() > tightestOfTwo {
		return netip.Prefix{}, fmt.Errorf("%q is not an IPv4 subnet from /%d to /%d; write one like 10.77.0.0/24", text, widestSubnet, tightestOfTwo)
	}
	return subnet.Masked(), nil
}

// holds reports whether a node in subnet can have addr: the first and last addresses are the subnet's own.
func holds(subnet netip.Prefix, addr mesh.Addr) bool {
	return subnet.Contains((addr - 1).IP()) && subnet.Contains((addr + 1).IP())
}

// assignAddresses fills in the subnet and the addresses that were left out. written has a place for each node.
func (inv *Inventory) assignAddresses(v yamlfile.Value, written []yamlfile.Value) {
	subnet, stated := yamlfile.Try(v, parseSubnet)
	var given []mesh.Addr
	for _, node := range inv.Nodes {
		if node.Address != 0 {
			given = append(given, node.Address)
		}
	}
	if !stated {
		subnet = netip.PrefixFrom(append(slices.Clip(given), notation.FirstAddress)[0].IP(), usualSubnet).Masked()
	}
	pool := notation.NewPool(mesh.AddrFrom(subnet.Addr())+1, given)
	for i := range inv.Nodes {
		node := &inv.Nodes[i]
		assigned := node.Address == 0
		if assigned {
			node.Address = pool.Take()
		}
		wider := subnet
		for !stated && !holds(wider, node.Address) && wider.Bits() > widestSubnet {
			wider = netip.PrefixFrom(wider.Addr(), wider.Bits()-1).Masked()
		}
		switch {
		case holds(wider, node.Address):
			subnet = wider
		case assigned:
			v.Errorf("the subnet %v is too small for %d nodes; widen it", subnet, len(inv.Nodes))
		default:
			written[i].Errorf("%v is not a node's address in the kit's subnet, %v; give all nodes addresses in one subnet", node.Address, subnet)
		}
	}
	inv.Subnet = subnet
}
