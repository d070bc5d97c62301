// Package medium decides what becomes of each frame that an emulated radio sends. It shares no code with the air model
// or the survey, so that tests can hold them to it. systest/testdata/medium joins it to mac80211_hwsim.
//
// It has no time in it: frames never collide, and a frame's retries take no longer than its first attempt.
package medium

import (
	"encoding/binary"
	"math/rand/v2"
)

// Radio is hwsim's number for a radio, from 0.
type Radio int

// The receivers that are not one radio.
const (
	Everyone Radio = -1 - iota
	Nobody         // an address that no radio has
)

// Conditions are the air, and the drivers on it.
type Conditions struct {
	Seed    uint64
	Links   []Link // a direction that is not among them passes nothing
	Drivers map[Radio]Driver
}

// Link is one direction. Its chances are those of one transmission, and an ACK crosses as a broadcast does.
type Link struct {
	From, To           Radio
	Broadcast, Unicast float64
	RSSI               int32
}

// Driver is how a radio's reports depart from the truth. The zero Driver is honest.
type Driver struct {
	// AcksAll reports every unicast as acknowledged at its first attempt, as rtl8192cu does.
	AcksAll bool
	// LateShare of the acknowledged unicasts are reported as failed, as rt2800usb does when a status is late.
	LateShare float64
}

// Step is one entry of a retry chain: so many attempts at one rate.
type Step struct {
	Rate     Rate
	Attempts int
}

// Rate is in Mbit/s, such as "5.5", or else "MCS" and a number.
type Rate string

// Arrival is a frame's coming to one radio. A retry of a frame that has arrived makes none, as the MAC would drop it.
type Arrival struct {
	At   Radio
	RSSI int32
}

// Outcome is what became of a frame.
type Outcome struct {
	Arrivals []Arrival
	// Acked and Attempts are what the driver reports. Attempts has a count for each step of the chain that was used.
	Acked    bool
	Attempts []int
}

// Flow is the frames that are counted together.
type Flow struct {
	From, To Radio
	Port     uint16 // of a UDP datagram; 0 for any other frame
}

// Count is what truly became of a flow.
type Count struct {
	Flow
	Frames, Attempts, Acked int
	Arrived                 map[Radio]int
	// Rates are those of its attempts, in order, less any that repeats the one before.
	Rates []Rate
	// Chains counts its frames by the number of attempts that they were allowed.
	Chains map[int]int
}

// Medium is the air under one set of conditions.
type Medium struct {
	Conditions
	flows map[Flow]*flow
}

type flow struct {
	Count
	rand *rand.Rand // its own, so that its draws do not depend on when beacons and other flows are sent
}

// New returns a medium that has carried nothing.
func New(c Conditions) *Medium { return &Medium{Conditions: c, flows: map[Flow]*flow{}} }

// Counts returns every flow so far, in no order.
func (m *Medium) Counts() (counts []Count) {
	for _, f := range m.flows {
		counts = append(counts, f.Count)
	}
	return counts
}

// Carry transmits an 802.11 frame until it is acknowledged, or its chain is used up.
func (m *Medium) Carry(from Radio, frame []byte, chain []Step) (out Outcome) {
	f := m.flow(Flow{From: from, To: receiver(frame), Port: udpPort(frame)})
	f.Frames++
	if f.To == Everyone {
		out = m.broadcast(f, chain)
	} else {
		out = m.unicast(f, chain)
	}
	for _, arrival := range out.Arrivals {
		f.Arrived[arrival.At]++
	}
	return out
}

func (m *Medium) broadcast(f *flow, chain []Step) Outcome {
	out := Outcome{Attempts: []int{1}}
	f.transmit(chain[0].Rate)
	for _, l := range m.Links {
		if l.From == f.From && f.draw(l.Broadcast) {
			out.Arrivals = append(out.Arrivals, Arrival{l.To, l.RSSI})
		}
	}
	return out
}

func (m *Medium) unicast(f *flow, chain []Step) (out Outcome) {
	there, back := m.link(f.From, f.To), m.link(f.To, f.From)
	allowed := 0
	for _, step := range chain {
		allowed += step.Attempts
		made := 0
		for ; made < step.Attempts && !out.Acked; made++ {
			if f.transmit(step.Rate); f.draw(there.Unicast) {
				out.Arrivals, out.Acked = []Arrival{{f.To, there.RSSI}}, f.draw(back.Broadcast)
			}
		}
		if made > 0 {
			out.Attempts = append(out.Attempts, made)
		}
	}
	if f.Chains[allowed]++; out.Acked {
		f.Acked++
	}
	if driver := m.Drivers[f.From]; driver.AcksAll {
		out.Acked, out.Attempts = true, []int{1}
	} else if f.draw(driver.LateShare) {
		out.Acked = false
	}
	return out
}

func (m *Medium) link(from, to Radio) Link {
	for _, l := range m.Links {
		if l.From == from && l.To == to {
			return l
		}
	}
	return Link{}
}

func (m *Medium) flow(key Flow) *flow {
	if m.flows[key] == nil {
		stream := uint64(uint8(key.From))<<24 | uint64(uint8(key.To))<<16 | uint64(key.Port)
		m.flows[key] = &flow{Count{Flow: key, Arrived: map[Radio]int{}, Chains: map[int]int{}}, rand.New(rand.NewPCG(m.Seed, stream))}
	}
	return m.flows[key]
}

func (f *flow) draw(chance float64) bool { return f.rand.Float64() < chance }

func (f *flow) transmit(rate Rate) {
	if f.Attempts++; len(f.Rates) == 0 || f.Rates[len(f.Rates)-1] != rate {
		f.Rates = append(f.Rates, rate)
	}
}

// receiver reads an 802.11 header's first address. hwsim gives radio N the address 02:00:00:00:N:00.
func receiver(frame []byte) Radio {
	switch address := [6]byte(frame[4:]); {
	case address[0]&1 != 0:
		return Everyone
	case address == [6]byte{0: 2, 4: address[4]}:
		return Radio(address[4])
	default:
		return Nobody
	}
}

// udpPort reads the destination port of an IBSS data frame that holds a UDP datagram, and otherwise returns 0.
func udpPort(frame []byte) uint16 {
	const (
		typeMask, data, qos = 0x0c, 0x08, 0x80
		macHeader, snap     = 24, 8
		ipv4, ipHeader, udp = 0x0800, 20, 17
	)
	ip := macHeader + snap
	if frame[0]&qos != 0 {
		ip += 2
	}
	if frame[0]&typeMask != data || len(frame) < ip+ipHeader+4 || binary.BigEndian.Uint16(frame[ip-2:]) != ipv4 || frame[ip+9] != udp {
		return 0
	}
	return binary.BigEndian.Uint16(frame[ip+ipHeader+2:])
}
