package scenario

import (
	"hash/fnv"
	"math"
	"strconv"
	"time"

	"github.com/meshctl/meshctl/internal/mesh"
)

// FlowName is what people call a flow. It follows the rules for a mesh.Name.
type FlowName string

// FlowID stands for a flow in packets and journals. It is a hash of the name, so that
// controllers can start flows without agreeing on numbers.
type FlowID uint32

// ID returns the flow's number, which is never zero.
func (n FlowName) ID() FlowID {
	hash := fnv.New32a()
	hash.Write([]byte(n))
	return max(FlowID(hash.Sum32()), 1)
}

// Rate is in packets per second.
type Rate float64

// Interval is the mean time between packets.
func (r Rate) Interval() time.Duration { return time.Duration(math.Round(1e9 / float64(r))) }

func (r Rate) String() string { return strconv.FormatFloat(float64(r), 'g', 6, 64) + "/s" }

// Bytes is a size.
type Bytes int

// The limits on a flow.
const (
	MaxPacketSize Bytes = 1460 // what one frame holds after the mesh header
	MinRate       Rate  = 1e-5
	MaxRate       Rate  = 100_000
)

// Pattern is how a flow spaces its packets.
type Pattern string

// The patterns.
const (
	Constant Pattern = "constant"
	Jittered Pattern = "jittered" // each interval spread evenly over ±50%
	Poisson  Pattern = "poisson"
	OnOff    Pattern = "on-off" // constant for On, then silent for Off
)

// Flow is a traffic generator.
type Flow struct {
	Name    FlowName      `json:"name"`
	From    mesh.Addr     `json:"from,omitzero"`
	To      mesh.Addr     `json:"to,omitzero"`
	Rate    Rate          `json:"rate,omitzero"`
	Size    Bytes         `json:"size,omitzero"` // of the payload
	Pattern Pattern       `json:"pattern,omitzero"`
	On      time.Duration `json:"on_ns,omitzero"`
	Off     time.Duration `json:"off_ns,omitzero"`
	Start   mesh.Time     `json:"start_ns,omitzero"`
	Stop    mesh.Time     `json:"stop_ns,omitzero"` // mesh.Never if it runs to the end
	Count   uint32        `json:"count,omitzero"`   // the most packets it sends; 0 for no limit
}

// Running reports whether the flow has started and not stopped at t.
func (f Flow) Running(t mesh.Time) bool { return f.Start <= t && t < f.Stop }

// Active returns how long the flow has been sending by t, its silent periods left out.
func (f Flow) Active(t mesh.Time) time.Duration {
	elapsed := max(0, t.Sub(f.Start))
	if f.Pattern != OnOff || f.On <= 0 {
		return elapsed
	}
	cycle := f.On + f.Off
	return elapsed/cycle*f.On + min(elapsed%cycle, f.On)
}

// When is the inverse of Active.
func (f Flow) When(active time.Duration) mesh.Time {
	if f.Pattern != OnOff || f.On <= 0 {
		return f.Start.Add(active)
	}
	return f.Start.Add(active/f.On*(f.On+f.Off) + active%f.On)
}

// After returns f as a step that names it leaves it.
func (f Flow) After(step Step) Flow {
	switch step.Kind {
	case StartFlow:
		f = step.Flow
		f.Start = step.At
	case StopFlow:
		f.Stop = min(f.Stop, step.At)
	case SetRate:
		f.Rate = step.Flow.Rate
	case MoveFlow:
		if step.Flow.From != 0 {
			f.From = step.Flow.From
		}
		if step.Flow.To != 0 {
			f.To = step.Flow.To
		}
	default:
	}
	return f
}
