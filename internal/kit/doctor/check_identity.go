package doctor

import (
	"fmt"
	"maps"
	"slices"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	duplicate    health.Check = "duplicate_identity"
	wrongAddress health.Check = "wrong_address"
	stranger     health.Check = "stranger"
)

// checkIdentities finds what cloning a card leaves behind.
func (s *snapshot) checkIdentities(f *findings) {
	byAddr := map[mesh.Addr]mesh.Name{}
	byMAC := map[string]mesh.Name{}
	for _, n := range s.nodes {
		if !n.Present() {
			continue
		}
		if n.Twinned() {
			f.fatal(n.Name, duplicate, "two agents answer to this name, as after cloning a card",
				"provision one of them again, as the node that is missing")
		} else if n.Status.Addr != n.Addr {
			f.fatal(n.Name, wrongAddress, fmt.Sprintf("its address is %v, and the inventory says %v", n.Status.Addr, n.Addr),
				"provision it again")
		}
		byAddr[n.Addr] = n.Name
		if n.facts == nil || n.facts.Radio == nil || n.facts.Radio.MAC == "" {
			continue
		}
		radio := n.facts.Radio
		if other, taken := byMAC[radio.MAC]; taken {
			f.fatal(n.Name, duplicate, fmt.Sprintf("its radio has the MAC address of %s's, %s", other, radio.MAC),
				fmt.Sprintf("give it another with `ip link set %s address ...`", radio.Interface))
		}
		byMAC[radio.MAC] = n.Name
	}
	s.checkStrangers(f, byAddr)
}

func (s *snapshot) checkStrangers(f *findings, byAddr map[mesh.Addr]mesh.Name) {
	if s.inventory.Kind == inventory.Virtual {
		return
	}
	roster := s.inventory.Roster()
	for _, name := range slices.Sorted(maps.Keys(s.peers)) {
		peer := s.peers[name]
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
