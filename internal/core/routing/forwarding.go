package routing

import (
	"time"

	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Forwarding is what a node does alike for every protocol, so that comparisons are fair.
type Forwarding struct {
	FailureThreshold int
	MaxResends       uint8
	BroadcastJitter  time.Duration
	BufferPackets    int
	BufferTimeout    time.Duration
}

// DefaultForwarding returns the settings that a plan starts from.
func DefaultForwarding() Forwarding {
	return Forwarding{
		FailureThreshold: 1,
		MaxResends:       3,
		BroadcastJitter:  10 * time.Millisecond,
		BufferPackets:    64,
		BufferTimeout:    30 * time.Second,
	}
}

// Parameters binds f's fields.
func (f *Forwarding) Parameters() param.List {
	return param.List{
		param.Int("link_failure_threshold", &f.FailureThreshold, 0, 100,
			"unacknowledged frames in a row that break a link; 0 ignores ACK reports"),
		param.Int("max_resends", &f.MaxResends, 0, 100, "times one node routes a failed packet again"),
		param.Duration("broadcast_jitter", &f.BroadcastJitter, 0, time.Second, "longest random delay before a broadcast"),
		param.Int("buffer_packets", &f.BufferPackets, 1, 10000, "packets held while routes are sought"),
		param.Duration("buffer_timeout", &f.BufferTimeout, time.Millisecond, time.Hour, "longest wait for a route"),
	}
}
