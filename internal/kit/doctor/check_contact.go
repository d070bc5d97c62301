package doctor

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"time"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
)

const (
	unreachable health.Check = "unreachable"
	wrongKey    health.Check = "wrong_key"
)

// checkContact says why a node cannot be commanded, if it cannot.
func (s *snapshot) checkContact(f *findings, n *nodeState) {
	refusal, _ := errors.AsType[*control.Refusal](n.refusal)
	switch {
	case n.Unreadable != nil && !n.Present():
		if mismatch, ok := errors.AsType[control.VersionError](n.Unreadable); ok {
			d := mismatch.Diagnose()
			f.fatal(n.Name, mixedVersion, d.Cause, d.Remedy)
		} else {
			f.fatal(n.Name, unreachable, fmt.Sprintf("its messages make no sense (%v)", n.Unreadable),
				"see what else publishes under its name")
		}
	case !n.Present():
		s.explainSilence(f, n)
	case n.refusal == nil:
	case refusal == nil:
		f.fatal(n.Name, unreachable, "its heartbeats arrive, but it does not answer",
			"check that the broker lets it subscribe, and the load on the node")
	case refusal.Cause == control.WrongKey:
		d := refusal.Diagnose()
		f.fatal(n.Name, wrongKey, d.Cause, d.Remedy)
	case refusal.Cause != control.Unknown: // an older agent, which checkVersions tells of
		d := refusal.Diagnose()
		f.warn(n.Name, notChecked, "it could not be examined: "+d.Cause, d.Remedy)
	}
}

func (s *snapshot) explainSilence(f *findings, n *nodeState) {
	silence := "it has not been heard"
	if !n.Heard.IsZero() {
		silence = "it has been silent for " + time.Since(n.Heard).Round(time.Second).String()
	}
	port, held := serialrelay.Of(n.Name, s.ports)
	switch serial := n.listed.Serial; {
	case held && port.Trouble != "":
		d := diagnosis.FromPeer(port.Diagnosis, port.Trouble)
		f.fatal(n.Name, unreachable, d.Cause, d.Remedy)
	case s.inventory.Kind == inventory.Virtual:
		f.fatal(n.Name, unreachable, silence, "start the virtual kit again")
	case serial != nil && s.otherOn(n) != nil:
		f.fatal(n.Name, unreachable, fmt.Sprintf("%s answers on its port, %s", s.otherOn(n).Node, serial.Port),
			"swap the cables, or correct the inventory")
	case serial != nil && serial.Host != "" && !held:
		f.fatal(n.Name, unreachable, silence,
			fmt.Sprintf("check that `meshctl bridge --host %s` runs on the machine that has its port", serial.Host))
	case serial != nil:
		f.fatal(n.Name, unreachable, fmt.Sprintf("%s on %s", silence, serial.Port),
			fmt.Sprintf("check its power and its cable, and look at `meshctl console %s`", n.Name))
	case s.brokerErr != nil:
		f.fatal(n.Name, unreachable, fmt.Sprintf("%s, as the broker is out of reach", silence), "fix that first")
	case s.inventory.Broker.URL == "" && s.inventory.Broker.Listen == "" && isLoopback(s.broker):
		f.fatal(n.Name, unreachable, fmt.Sprintf("%s, and the embedded broker listens only on this machine", silence),
			"set the broker's listen to an address that the node can reach, and provision it again")
	default:
		f.fatal(n.Name, unreachable, silence,
			"check its power, that meshagent runs on it, and that it can reach the broker (its log says why not)")
	}
}

// otherOn returns the node's port if another node is answering there.
func (s *snapshot) otherOn(n *nodeState) *serialrelay.Port {
	for _, port := range s.ports {
		other, err := s.inventory.Node(port.Node)
		sameHost := err != nil || other.Serial == nil || other.Serial.Host == n.listed.Serial.Host
		if port.Path == n.listed.Serial.Port && port.Node != n.Name && port.Trouble == "" && sameHost {
			return &port
		}
	}
	return nil
}

func isLoopback(broker string) bool {
	u, err := url.Parse(broker)
	return err == nil && net.ParseIP(u.Hostname()).IsLoopback()
}
