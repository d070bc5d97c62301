package mesh

import "fmt"

// Port is the UDP port that tells what a frame carries.
type Port uint16

// The ports in use on the radio.
const (
	PortAODV   Port = 654 // the whole AODV family, as RFC 3561 assigns
	PortData   Port = 6540
	PortDSDV   Port = 6541
	PortProbe  Port = 6542 // doctor's link probes
	PortHopAck Port = 6543
)

// MaxPayload is the most that one frame carries: a 1500-byte MTU less the IP and UDP headers.
const MaxPayload = 1472

// Frame is one UDP datagram between neighbours. Payload always belongs to the
// caller: whoever keeps a frame past the call copies it.
type Frame struct {
	From, To Addr // To may be Broadcast
	Port     Port
	TTL      uint8  // of the IP header
	Signal   Signal // as received
	Payload  []byte
}

// Outcome is what became of a frame that a node handed to its radio.
type Outcome uint8

// The outcomes. A broadcast is reported only when it never reached the air.
const (
	Acked      Outcome = iota + 1 // the neighbour acknowledged it
	NotAcked                      // the retries ran out
	QueueFull                     // the radio's queue had no room
	RadioOff                      // it was queued when the node stopped
	SocketFull                    // the testbed lost it on the way to the radio
	Withdrawn                     // it was handed back untried, when a frame to the same neighbour failed
)

// Aired reports whether the frame was transmitted, so that its outcome says something of the link.
func (o Outcome) Aired() bool { return o == Acked || o == NotAcked }

// Report tells a node the outcome of a frame that it sent.
type Report struct {
	Frame    Frame
	Outcome  Outcome
	Attempts uint8 // transmissions, the first included; 0 if the radio does not say
}

// Transmissions counts the unicasts to one neighbour.
type Transmissions struct{ Acked, Attempts uint32 }

// Since returns what was counted after an earlier reading, or nothing if the counts have begun anew.
func (t Transmissions) Since(earlier Transmissions) Transmissions {
	if t.Acked < earlier.Acked || t.Attempts < earlier.Attempts {
		return Transmissions{}
	}
	return Transmissions{Acked: t.Acked - earlier.Acked, Attempts: t.Attempts - earlier.Attempts}
}

// Signal is received power (RSSI) in dBm. The zero Signal is unknown: no radio
// receives a whole milliwatt from a neighbour.
type Signal float32

// Known reports whether s was measured.
func (s Signal) Known() bool { return s != 0 }

func (s Signal) String() string {
	if !s.Known() {
		return "unknown"
	}
	return fmt.Sprintf("%.0f dBm", float32(s))
}
