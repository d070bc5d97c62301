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
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
)

func (c *chart) checkBroker(f *findings) {
	if c.brokerErr != nil {
		d := diagnosis.Of(c.brokerErr)
		f.warn("", brokerDown, d.Cause, d.Remedy) // the nodes that it costs are fatal by themselves
	}
}

// checkContact says why a node cannot be commanded, if it cannot.
func (c *chart) checkContact(f *findings, p *patient) {
	refusal, _ := errors.AsType[*control.Refusal](p.refusal)
	switch {
	case p.Unreadable != nil && !p.Present():
		if mismatch, ok := errors.AsType[control.VersionError](p.Unreadable); ok {
			d := mismatch.Diagnose()
			f.fatal(p.Name, mixedVersion, d.Cause, d.Remedy)
		} else {
			f.fatal(p.Name, unreachable, fmt.Sprintf("its messages make no sense (%v)", p.Unreadable),
				"see what else publishes under its name")
		}
	case !p.Present():
		c.explainSilence(f, p)
	case p.refusal == nil:
	case refusal == nil:
		f.fatal(p.Name, unreachable, "its heartbeats arrive, but it does not answer",
			"check that the broker lets it subscribe, and the load on the node")
	case refusal.Cause == control.WrongKey:
		d := refusal.Diagnose()
		f.fatal(p.Name, wrongKey, d.Cause, d.Remedy)
	case refusal.Cause != control.Unknown: // an older agent, which checkVersions tells of
		d := refusal.Diagnose()
		f.warn(p.Name, notChecked, "it could not be examined: "+d.Cause, d.Remedy)
	}
}

func (c *chart) explainSilence(f *findings, p *patient) {
	silence := "it has not been heard"
	if !p.Heard.IsZero() {
		silence = "it has been silent for " + time.Since(p.Heard).Round(time.Second).String()
	}
	port, held := serialrelay.Of(p.Name, c.ports)
	switch serial := p.listed.Serial; {
	case held && port.Trouble != "":
		d := diagnosis.FromPeer(port.Diagnosis, port.Trouble)
		f.fatal(p.Name, unreachable, d.Cause, d.Remedy)
	case c.inventory.Kind == inventory.Virtual:
		f.fatal(p.Name, unreachable, silence, "start the virtual kit again")
	case serial != nil && c.otherOn(p) != nil:
		f.fatal(p.Name, unreachable, fmt.Sprintf("%s answers on its port, %s", c.otherOn(p).Node, serial.Port),
			"swap the cables, or correct the inventory")
	case serial != nil && serial.Host != "" && !held:
		f.fatal(p.Name, unreachable, silence,
			fmt.Sprintf("check that `meshctl bridge --host %s` runs on the machine that has its port", serial.Host))
	case serial != nil:
		f.fatal(p.Name, unreachable, fmt.Sprintf("%s on %s", silence, serial.Port),
			fmt.Sprintf("check its power and its cable, and look at `meshctl console %s`", p.Name))
	case c.brokerErr != nil:
		f.fatal(p.Name, unreachable, fmt.Sprintf("%s, as the broker is out of reach", silence), "mend that first")
	case c.inventory.Broker.URL == "" && c.inventory.Broker.Listen == "" && isLoopback(c.broker):
		f.fatal(p.Name, unreachable, fmt.Sprintf("%s, and the embedded broker listens only on this machine", silence),
			"set the broker's listen to an address that the node can reach, and provision it again")
	default:
		f.fatal(p.Name, unreachable, silence,
			"check its power, that meshagent runs on it, and that it can reach the broker (its log says why not)")
	}
}

// otherOn returns the patient's port if another node is answering there.
func (c *chart) otherOn(p *patient) *serialrelay.Port {
	for _, port := range c.ports {
		other, err := c.inventory.Node(port.Node)
		sameHost := err != nil || other.Serial == nil || other.Serial.Host == p.listed.Serial.Host
		if port.Path == p.listed.Serial.Port && port.Node != p.Name && port.Trouble == "" && sameHost {
			return &port
		}
	}
	return nil
}

func isLoopback(broker string) bool {
	u, err := url.Parse(broker)
	return err == nil && net.ParseIP(u.Hostname()).IsLoopback()
}
