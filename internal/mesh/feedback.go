package mesh

// Feedback is what a radio tells its node besides the frames that it receives.
type Feedback struct {
	// Acks is set if it truly reports whether each unicast was acknowledged.
	Acks bool `json:"acks,omitzero" cbor:"1,keyasint,omitempty"`
	// Signal is set if it gives each neighbour's RSSI.
	Signal bool `json:"signal,omitzero" cbor:"2,keyasint,omitempty"`
}

// FullFeedback is that of a radio which tells everything.
var FullFeedback = Feedback{Acks: true, Signal: true}

// With returns what either has.
func (f Feedback) With(other Feedback) Feedback {
	return Feedback{Acks: f.Acks || other.Acks, Signal: f.Signal || other.Signal}
}

// Without returns what f has and other lacks.
func (f Feedback) Without(other Feedback) Feedback {
	return Feedback{Acks: f.Acks && !other.Acks, Signal: f.Signal && !other.Signal}
}

// Detector is how a node learns of a broken link.
type Detector string

// The detectors.
const (
	ByAck    Detector = "ack"     // the radio's reports
	ByHopAck Detector = "hop_ack" // the neighbours' own acknowledgements
	ByHello  Detector = "hello"   // only the protocol's periodic messages
)
