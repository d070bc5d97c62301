package doctor

import (
	"fmt"
	"math"
	"time"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/kit/serialrelay"
)

const (
	// A journal takes about 25 bytes for each packet that its node handles.
	leastRoom = 256 << 10
	ampleRoom = 4 << 20

	// Half the fastest round trip. A probe takes 14 ms each way at 115200 baud.
	looseClock       = 25 * time.Millisecond
	looseSerialClock = 100 * time.Millisecond
	// Crystals keep within 100 ppm of each other.
	wildDriftPPM = 500

	damagedShare = 0.05
	fewFrames    = 10
)

func (c *chart) checkHealth(f *findings, p *patient) {
	if !p.Present() {
		return
	}
	if port, held := serialrelay.Of(p.Name, c.ports); held {
		checkLine(f, port)
	}
	if p.facts == nil {
		if p.Status.Trouble != "" {
			d := diagnosis.FromPeer(p.Status.Diagnosis, p.Status.Trouble)
			f.warn(p.Name, ailing, "it "+d.Cause, d.Remedy)
		}
		return
	}
	for _, problem := range p.facts.Problems {
		f.add(p.Name, problem)
	}
	switch room := p.facts.Room; {
	case room < 0:
	case room < leastRoom:
		f.fatal(p.Name, fullDisk, fmt.Sprintf("its disk is full, with %d KiB free for the journal", room>>10),
			"free some, or give meshagent another --state")
	case room < ampleRoom:
		f.warn(p.Name, fullDisk, fmt.Sprintf("it has %d KiB free, a journal of about %d packets", room>>10, room/25_000*1000),
			"free some before a long run")
	}
	if n := p.facts.Journals; n > 0 && p.facts.Room >= 0 && p.facts.Room < ampleRoom {
		f.warn(p.Name, uncollected, fmt.Sprintf("it still holds the journals of %d runs", n),
			"`meshctl collect RUN` fetches one and frees its space")
	}
	checkClock(f, p)
}

func checkLine(f *findings, port serialrelay.Port) {
	if port.Echoed > 0 {
		f.warn(port.Node, noisyLine, fmt.Sprintf("%s has echoed %d frames", port.Path, port.Echoed),
			"stop the getty or shell that reads the node's port")
	}
	if all := port.Frames + port.Damaged; port.Damaged >= fewFrames && float64(port.Damaged) > damagedShare*float64(all) {
		f.warn(port.Node, noisyLine, fmt.Sprintf("%d of %d frames on %s came damaged", port.Damaged, all, port.Path),
			"check its ground wire, shorten the cable, or quieten the kernel with `dmesg -n 1`")
	}
}

func checkClock(f *findings, p *patient) {
	if len(p.clock) < 2 {
		return
	}
	first, last := p.clock[0], p.clock[len(p.clock)-1]
	limit := looseClock
	if p.Serial {
		limit = looseSerialClock
	}
	if bound := min(first.Bound, last.Bound); bound > limit {
		f.warn(p.Name, poorClock, fmt.Sprintf("its clock can be read only to within %v, and so can its delays", bound.Round(time.Millisecond)),
			"give it a faster control link, off the channel under test")
	}
	if first.Epoch != last.Epoch {
		f.fatal(p.Name, poorClock, "it rebooted while it was being checked", "check its power supply")
	} else if ppm, doubt := drift(first, last); math.Abs(ppm)-doubt > wildDriftPPM {
		f.warn(p.Name, poorClock, fmt.Sprintf("its clock drifts by %+.0f ppm (give or take %.0f), %v a minute", ppm, doubt, time.Duration(math.Abs(ppm)*float64(time.Minute)/1e6).Round(time.Millisecond)),
			"keep runs short, and stop any time daemon that is slewing it")
	}
}

// drift returns how much a clock gained between two readings, and by how much that may be wrong.
func drift(first, last control.Reading) (ppm, doubt float64) {
	elapsed := float64(max(last.Local.Sub(first.Local), 1))
	return (float64(last.Remote.Sub(first.Remote))/elapsed - 1) * 1e6, float64(first.Bound+last.Bound) / elapsed * 1e6
}
