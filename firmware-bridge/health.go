package bridge

import (
	"fmt"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
)

// Status is how a port is doing.
type Status struct {
	Path string
	Node Name // the latest to have spoken on it; until one has, the Port's
	// Err is nil while a node is answering. Otherwise it gives the port, the cause and a remedy.
	Err error
	// Frames that came intact, that came damaged, and that were this end's own, echoed.
	Frames, Damaged, Echoed int64
}

// health is what an end has noticed about its line.
type health struct {
	frames, damaged, echoed int64
	textBytes               int64
	peerVersion             uint8 // of the latest intact frame
}

// maxUnheardHellos is more unheard hellos than noise explains.
const maxUnheardHellos = 4

// trouble says why a controller's end has no node to talk to.
func (e *end) trouble() error {
	switch {
	case e.peerVersion != 0 && e.peerVersion != version:
		return diagnosis.New(fmt.Sprintf("the agent speaks serial format %d, and this program %d", e.peerVersion, version),
			"use one release at both ends")
	case e.unheard >= maxUnheardHellos:
		return diagnosis.New("the node speaks but does not hear", "check the wire to its RX pin, and that no getty reads its port")
	case e.peer != 0:
		return nil
	case e.frames > 0:
		return diagnosis.New("the agent has stopped speaking", "check the node's power, and that meshagent is running")
	case e.textBytes > 0:
		return diagnosis.New("bytes arrive, but none from an agent", "check that meshagent is running on this port, at the same baud rate")
	default:
		return diagnosis.New("nothing has arrived", "check the node's power and the wire from its TX pin, and that meshagent is running")
	}
}
