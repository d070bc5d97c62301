package doctor

import (
	"maps"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
	"github.com/meshctl/meshctl/internal/mesh"
)

// checkIdentities finds what cloning a card leaves behind.
func (c *chart) checkIdentities(f *findings) {
	byAddr := map[mesh.Addr]mesh.Name{}
	byMAC := map[string]mesh.Name{}
	for _, p := range c.patients {
		if !p.Present() {
			continue
		}
		if p.Twinned() {
			f.fatalf(p.Name, duplicate, "two agents answer to this name, as after cloning a card; provision one of them again, as the node that is missing")
		} else if p.Status.Addr != p.Addr {
			f.fatalf(p.Name, wrongAddress, "its address is %v, and the inventory says %v; provision it again", p.Status.Addr, p.Addr)
		}
		byAddr[p.Addr] = p.Name
		if p.facts == nil || p.facts.Radio == nil || p.facts.Radio.MAC == "" {
			continue
		}
		radio := p.facts.Radio
		if other, taken := byMAC[radio.MAC]; taken {
			f.fatalf(p.Name, duplicate, "its radio has the MAC address of %s's, %s; give it another with `ip link set %s address ...`", other, radio.MAC, radio.Interface)
		}
		byMAC[radio.MAC] = p.Name
	}
	c.checkStrangers(f, byAddr)
}

func (c *chart) checkStrangers(f *findings, byAddr map[mesh.Addr]mesh.Name) {
	if c.inventory.Kind == inventory.Virtual {
		return
	}
	roster := c.inventory.Roster()
	for _, name := range slices.Sorted(maps.Keys(c.peers)) {
		peer := c.peers[name]
		if !peer.Present() || roster.Has(name) || serialrelay.IsHolder(name) || name == control.AirName {
			continue
		}
		if owner, taken := byAddr[peer.Status.Addr]; taken {
			f.fatalf(name, duplicate, "it is not in the inventory, and uses %s's address, %v; switch it off, or provision it again", owner, peer.Status.Addr)
		} else {
			f.warnf(name, stranger, "it is not in the inventory, so no run will silence it; add it, or switch it off")
		}
	}
}

func (c *chart) checkVersions(f *findings) {
	running := map[string][]mesh.Name{}
	for _, p := range c.patients {
		if p.Present() && p.Status.Version != c.version {
			running[p.Status.Version] = append(running[p.Status.Version], p.Name)
		}
	}
	for _, release := range slices.Sorted(maps.Keys(running)) {
		const remedy = "bring them level with `meshctl deploy`"
		if names := running[release]; len(names) == 1 {
			f.warnf(names[0], mixedVersion, "its agent is version %s, and this meshctl %s; "+remedy, release, c.version)
		} else {
			f.warnf("", mixedVersion, "the agents of %s are version %s, and this meshctl %s; "+remedy, textfmt.List(names), release, c.version)
		}
	}
}
