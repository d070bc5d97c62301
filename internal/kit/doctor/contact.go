package doctor

import (
	"errors"
	"net"
	"net/url"
	"time"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
)

func (c *chart) checkBroker(f *findings) {
	if c.brokerErr != nil {
		f.warnf("", brokerDown, "%v", c.brokerErr) // the nodes that it costs are fatal by themselves
	}
}

// checkContact says why a node cannot be commanded, if it cannot.
func (c *chart) checkContact(f *findings, p *patient) {
	refusal, _ := errors.AsType[*control.Refusal](p.refusal)
	switch {
	case p.Unreadable != nil && !p.Present():
		if errors.As(p.Unreadable, new(control.VersionError)) {
			f.fatalf(p.Name, mixedVersion, "%v", p.Unreadable)
		} else {
			f.fatalf(p.Name, unreachable, "its messages make no sense (%v); see what else publishes under its name", p.Unreadable)
		}
	case !p.Present():
		c.explainSilence(f, p)
	case p.refusal == nil:
	case refusal == nil:
		f.fatalf(p.Name, unreachable, "its heartbeats arrive, but it does not answer; check that the broker lets it subscribe, and the load on the node")
	case refusal.Cause == control.WrongKey:
		f.fatalf(p.Name, wrongKey, "%v", refusal)
	case refusal.Cause != control.Unknown: // an older agent, which checkVersions tells of
		f.warnf(p.Name, notChecked, "it could not be examined: %v", refusal)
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
		f.fatalf(p.Name, unreachable, "%s", port.Trouble)
	case c.inventory.Kind == inventory.Virtual:
		f.fatalf(p.Name, unreachable, "%s; start the virtual kit again", silence)
	case serial != nil && c.otherOn(p) != nil:
		f.fatalf(p.Name, unreachable, "%s answers on its port, %s; swap the cables, or correct the inventory", c.otherOn(p).Node, serial.Port)
	case serial != nil && serial.Host != "" && !held:
		f.fatalf(p.Name, unreachable, "%s; check that `meshctl bridge --host %s` runs on the machine that has its port", silence, serial.Host)
	case serial != nil:
		f.fatalf(p.Name, unreachable, "%s on %s; check its power and its cable, and look at `meshctl console %s`", silence, serial.Port, p.Name)
	case c.brokerErr != nil:
		f.fatalf(p.Name, unreachable, "%s, as the broker is out of reach; mend that first", silence)
	case c.inventory.Broker.URL == "" && c.inventory.Broker.Listen == "" && isLoopback(c.broker):
		f.fatalf(p.Name, unreachable, "%s, and the embedded broker listens only on this machine; set the broker's listen to an address that the node can reach, and provision it again", silence)
	default:
		f.fatalf(p.Name, unreachable, "%s; check its power, that meshagent runs on it, and that it can reach the broker (its log says why not)", silence)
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
