package scenario

import (
	"slices"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Metric names something measured.
type Metric string

// The metrics. docs/metrics.md defines them.
const (
	Sent           Metric = "sent"
	Delivered      Metric = "delivered"
	Duplicates     Metric = "duplicates"
	PDR            Metric = "pdr"
	DelayMean      Metric = "delay_mean_ms"
	DelayP50       Metric = "delay_p50_ms"
	DelayP95       Metric = "delay_p95_ms"
	Jitter         Metric = "jitter_ms"
	Throughput     Metric = "throughput_kbps"
	HopsMean       Metric = "hops_mean"
	OutageMax      Metric = "outage_max_ms"
	Discoveries    Metric = "discoveries"
	RouteRequests  Metric = "route_requests"
	ControlPackets Metric = "control_packets"
	ControlBytes   Metric = "control_bytes"
	RoutingLoad    Metric = "routing_load"
	HopAcks        Metric = "hop_acks"

	// Agreement can only be expected: it is 1 if the run agrees with its reference and 0 if it differs.
	Agreement Metric = "agreement"
)

// Metrics returns the measured metrics, in the order that tables show them.
func Metrics() []Metric {
	return []Metric{Sent, Delivered, Duplicates, PDR, DelayMean, DelayP50, DelayP95, Jitter, Throughput,
		HopsMean, OutageMax, Discoveries, RouteRequests, ControlPackets, ControlBytes, RoutingLoad, HopAcks}
}

// PerFlow reports whether a single flow has this metric too.
func (m Metric) PerFlow() bool {
	return !slices.Contains([]Metric{ControlPackets, ControlBytes, RoutingLoad, HopAcks, Agreement}, m)
}

// Expectation is a bound that a run should keep.
type Expectation struct {
	Metric Metric    `json:"metric"`
	Flow   FlowName  `json:"flow,omitzero"` // "" for all traffic
	Min    *float64  `json:"min,omitempty"`
	Max    *float64  `json:"max,omitempty"`
	Window mesh.Span `json:"window,omitzero"` // zero for the whole measured time
	Weight float64   `json:"weight"`
}
