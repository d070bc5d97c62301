package wlan

import (
	"math"

	"github.com/mdlayher/wifi"

	"github.com/meshctl/meshctl/internal/mesh"
)

// AttemptCounter tells how many transmissions lie behind ACK reports, which do not say, from each station's count of retries.
// A report may be given the retries of the next few too, so only sums are right. It costs a system call for each report.
type AttemptCounter struct {
	iface   *Interface
	retries map[mac]uint32 // as last read
	owed    map[mac]uint32 // attempts that no report has carried yet
	// counts is set once the driver has shown a retry. One that never counts any must not make every link look perfect.
	counts bool
}

// CountAttempts starts to count from now.
func (i *Interface) CountAttempts() *AttemptCounter {
	c := &AttemptCounter{iface: i, retries: map[mac]uint32{}, owed: map[mac]uint32{}}
	for _, s := range i.stations() {
		if len(s.HardwareAddr) == len(mac{}) {
			c.retries[mac(s.HardwareAddr)] = uint32(s.TransmitRetries)
			c.counts = c.counts || s.TransmitRetries != 0
		}
	}
	return c
}

// Take returns the attempts to put in a report on a frame for a neighbour, or 0 if they are unknown.
func (c *AttemptCounter) Take(to mesh.Addr) uint8 {
	station, known := c.iface.neighbours.macOf(to)
	if !known {
		return 0
	}
	c.owed[station]++
	if retries, ok := c.iface.device.retries(station); ok {
		if retries < c.retries[station] {
			c.retries[station] = 0 // the kernel has forgotten the station, and met it again
		}
		c.owed[station] += retries - c.retries[station]
		c.retries[station], c.counts = retries, c.counts || retries != 0
	}
	if !c.counts {
		return 0
	}
	attempts := min(c.owed[station], math.MaxUint8)
	c.owed[station] -= attempts
	return uint8(attempts)
}

// Transmissions returns the kernel's counts for each neighbour. A driver that counts no retries shows one attempt for each frame.
func (i *Interface) Transmissions() map[mesh.Addr]mesh.Transmissions {
	return byNeighbour(&i.neighbours, i.stations(), func(s *wifi.StationInfo) (mesh.Transmissions, bool) {
		frames := uint32(s.TransmittedPackets)
		return mesh.Transmissions{Acked: frames - uint32(s.TransmitFailed), Attempts: frames + uint32(s.TransmitRetries)}, true
	})
}
