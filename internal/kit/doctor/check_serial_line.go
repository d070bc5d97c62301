package doctor

import (
	"fmt"

	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
)

const noisyLine health.Check = "serial_line"

const (
	damagedShare = 0.05
	fewFrames    = 10
)

func checkSerialLine(f *findings, port serialrelay.Port) {
	if port.Echoed > 0 {
		f.warn(port.Node, noisyLine, fmt.Sprintf("%s has echoed %d frames", port.Path, port.Echoed),
			"stop the getty or shell that reads the node's port")
	}
	if all := port.Frames + port.Damaged; port.Damaged >= fewFrames && float64(port.Damaged) > damagedShare*float64(all) {
		f.warn(port.Node, noisyLine, fmt.Sprintf("%d of %d frames on %s came damaged", port.Damaged, all, port.Path),
			"check its ground wire, shorten the cable, or quieten the kernel with `dmesg -n 1`")
	}
}
