package launch

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	bridge "github.com/meshctl/meshctl/firmware-bridge"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
	"github.com/meshctl/meshctl/internal/mesh"
)

func isOnLocalPort(n inventory.Node) bool { return n.Serial != nil && n.Serial.Host == "" }

// holdPorts opens this machine's serial ports and relays them to the embedded broker.
// Only one process can hold a port, and this way every other can use it.
func (lab *Lab) holdPorts(key control.Key) error {
	if !lab.anyNode(isOnLocalPort) {
		return nil
	}
	var local []bridge.Port
	if lab.Inventory.Kind == inventory.Physical { // a virtual kit plugs in its own
		local = portsOn(lab.Inventory, "")
	}
	holder, err := serialrelay.Hold(lab.localBroker(key), key.Public(), local...)
	if err != nil {
		return err
	}
	lab.Bank = holder.Bank
	lab.onClose(holder.Close)
	return nil
}

// portsOn returns the ports of one host, or with "" the controller's.
func portsOn(inv *inventory.Inventory, host string) (found []bridge.Port) {
	for _, n := range inv.Nodes {
		if n.Serial != nil && n.Serial.Host == host {
			found = append(found, bridge.Port{Path: n.Serial.Port, Baud: n.Serial.Baud, Node: n.Name, Reset: bridge.ResetLine(n.Serial.Reset)})
		}
	}
	return found
}

// logConsoles puts the nodes' console text into the lab's log, a line at a time.
func (lab *Lab) logConsoles() {
	const longestLine = 500
	var mu sync.Mutex
	unfinished := map[mesh.Name][]byte{}
	lab.Controller.Client.OnText(func(parcel control.Parcel) {
		if parcel.Slot != bridge.Console || !lab.Controller.Idle.Nodes.Has(parcel.Node) {
			return
		}
		mu.Lock()
		defer mu.Unlock()
		text := slices.Concat(unfinished[parcel.Node], parcel.Message)
		for {
			line, rest, whole := bytes.Cut(text, []byte("\n"))
			if !whole && len(line) < longestLine {
				break
			}
			if words := strings.TrimSpace(string(line)); words != "" {
				lab.Controller.Log(controller.Entry{Time: time.Now(), Node: parcel.Node, Text: words, Console: true})
			}
			text = rest
		}
		unfinished[parcel.Node] = text
	})
}

// FindPort waits a little for whichever meshctl holds the port of a node that has a serial line.
func (lab *Lab) FindPort(ctx context.Context, node inventory.Node) (serialrelay.Port, error) {
	port, err := serialrelay.Find(ctx, lab.Controller.Client, node.Name)
	if errors.Is(err, serialrelay.ErrNotHeld) && node.Serial.Host != "" {
		err = fmt.Errorf("%w; run `meshctl bridge --host %s` on the machine that has it", err, node.Serial.Host)
	}
	return port, err
}
