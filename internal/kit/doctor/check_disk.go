package doctor

import (
	"fmt"

	"github.com/meshctl/meshctl/internal/control/health"
)

const (
	fullDisk    health.Check = "disk"
	uncollected health.Check = "uncollected"
)

// A journal takes about 25 bytes for each packet that its node handles.
const (
	leastRoom = 256 << 10
	ampleRoom = 4 << 20
)

func checkDisk(f *findings, n *nodeState) {
	switch room := n.facts.Room; {
	case room < 0:
	case room < leastRoom:
		f.fatal(n.Name, fullDisk, fmt.Sprintf("its disk is full, with %d KiB free for the journal", room>>10),
			"free some, or give meshagent another --state")
	case room < ampleRoom:
		f.warn(n.Name, fullDisk, fmt.Sprintf("it has %d KiB free, a journal of about %d packets", room>>10, room/25_000*1000),
			"free some before a long run")
	}
	if held := n.facts.Journals; held > 0 && n.facts.Room >= 0 && n.facts.Room < ampleRoom {
		f.warn(n.Name, uncollected, fmt.Sprintf("it still holds the journals of %d runs", held),
			"`meshctl collect RUN` fetches one and frees its space")
	}
}
