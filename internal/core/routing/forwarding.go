package routing

import (
	"strconv"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Forwarding is what a node does alike for every protocol, so that comparisons are fair.
type Forwarding struct {
	FailureThreshold int
	MaxResends       uint8
	BroadcastJitter  time.Duration
	BufferPackets    int
	BufferTimeout    time.Duration
	BufferBurst      int
	RelayHold        bool
	HopAcks          HopAcks
	HopAckTimeout    time.Duration
}

// HopAcks says when neighbours acknowledge data themselves.
type HopAcks string

// The choices.
const (
	HopAcksAuto HopAcks = "auto" // where the radio's reports are absent, false or ignored
	HopAcksOn   HopAcks = "on"
	HopAcksOff  HopAcks = "off"
)

// Detector is how a node whose radio gives this feedback finds broken links.
func (f *Forwarding) Detector(feedback mesh.Feedback) mesh.Detector {
	switch {
	case feedback.Acks && f.FailureThreshold > 0 && f.HopAcks != HopAcksOn:
		return mesh.ByAck
	case f.HopAcks != HopAcksOff:
		return mesh.ByHopAck
	default:
		return mesh.ByHello
	}
}

// DefaultForwarding returns the settings that a plan starts from.
func DefaultForwarding() Forwarding {
	return Forwarding{
		FailureThreshold: 3,
		HopAcks:          HopAcksAuto,
		HopAckTimeout:    90 * time.Millisecond,
		BufferBurst:      8,
		MaxResends:       3,
		BroadcastJitter:  10 * time.Millisecond,
		BufferPackets:    64,
		BufferTimeout:    30 * time.Second,
	}
}

// Parameters binds f's fields, for the named protocol.
func (f *Forwarding) Parameters(protocol Name) param.List {
	relaysHeld := strconv.FormatBool(protocol == "dsdv")
	return param.List{
		param.Int("link_failure_threshold", &f.FailureThreshold, 0, 100,
			"unacknowledged frames in a row that break a link; 0 ignores ACK reports").DefaultWas("1"),
		param.Choice("hop_acks", &f.HopAcks, []HopAcks{HopAcksAuto, HopAcksOn, HopAcksOff},
			"neighbours acknowledge data themselves; auto is on where ACK reports are absent, false or ignored").AddedIn(param.SecondRevision, "off"),
		param.Duration("hop_ack_timeout", &f.HopAckTimeout, 10*time.Millisecond, time.Minute,
			"least time without a hop acknowledgement that breaks a link").AddedIn(param.SecondRevision, "90ms"),
		param.Int("max_resends", &f.MaxResends, 0, 100, "times one node routes a failed packet again"),
		param.Duration("broadcast_jitter", &f.BroadcastJitter, 0, time.Second, "longest random delay before a broadcast"),
		param.Int("buffer_packets", &f.BufferPackets, 1, 10000, "packets held while routes are sought"),
		param.Duration("buffer_timeout", &f.BufferTimeout, time.Millisecond, time.Hour, "longest wait for a route"),
		param.Int("buffer_burst", &f.BufferBurst, 0, 10000,
			"held packets that may wait for the radio at once, when their route is found; 0 is all").AddedIn(param.SecondRevision, "0"),
		param.Bool("relay_hold", &f.RelayHold, "a relay holds a packet that has no route, as its source would").AddedIn(param.SecondRevision, relaysHeld),
	}
}
