package doctor

import (
	"fmt"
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
			f.fatal(p.Name, duplicate, "two agents answer to this name, as after cloning a card",
				"provision one of them again, as the node that is missing")
		} else if p.Status.Addr != p.Addr {
			f.fatal(p.Name, wrongAddress, fmt.Sprintf("its address is %v, and the inventory says %v", p.Status.Addr, p.Addr),
				"provision it again")
		}
		byAddr[p.Addr] = p.Name
		if p.facts == nil || p.facts.Radio == nil || p.facts.Radio.MAC == "" {
			continue
		}
		radio := p.facts.Radio
		if other, taken := byMAC[radio.MAC]; taken {
			f.fatal(p.Name, duplicate, fmt.Sprintf("its radio has the MAC address of %s's, %s", other, radio.MAC),
				fmt.Sprintf("give it another with `ip link set %s address ...`", radio.Interface))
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
			f.fatal(name, duplicate, fmt.Sprintf("it is not in the inventory, and uses %s's address, %v", owner, peer.Status.Addr),
				"switch it off, or provision it again")
		} else {
			f.warn(name, stranger, "it is not in the inventory, so no run will silence it", "add it, or switch it off")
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
			f.warn(names[0], mixedVersion, fmt.Sprintf("its agent is version %s, and this meshctl %s", release, c.version), remedy)
		} else {
			f.warn("", mixedVersion, fmt.Sprintf("the agents of %s are version %s, and this meshctl %s", textfmt.List(names), release, c.version),
				remedy)
		}
	}
}
