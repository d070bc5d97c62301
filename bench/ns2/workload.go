package main

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// workload is a scenario in ns-2's files, which both simulators read.
type workload struct {
	name              string
	nodes             int
	duration          time.Duration
	movement, traffic []byte
}

var (
	workloadName = regexp.MustCompile(`^(?:(chain|cell)([1-9]\d{0,2})|rwp([2-9]|[1-9]\d{1,3})-v([1-9]\d?))$`)
	nodePlaced   = regexp.MustCompile(`(?m)^\$node_\(\d+\) set X_`)
)

func named(names []string) ([]workload, error) {
	var workloads []workload
	for _, name := range names {
		parts := workloadName.FindStringSubmatch(name)
		if parts == nil {
			return nil, fmt.Errorf("%q is not a scenario; name one like chain3, cell10 or rwp100-v20", name)
		}
		size, _ := strconv.Atoi(parts[2] + parts[3])
		speed, _ := strconv.Atoi(parts[4])
		switch parts[1] {
		case "chain":
			workloads = append(workloads, chain(size))
		case "cell":
			workloads = append(workloads, cell(size))
		default:
			workloads = append(workloads, waypoints(size, 1000, scenario.Speed(speed), 200*time.Second))
		}
	}
	return workloads, nil
}

func fromFiles(movement, traffic string, duration time.Duration) ([]workload, error) {
	w := workload{name: filepath.Base(movement), duration: duration}
	var err error
	if w.movement, err = os.ReadFile(movement); err != nil {
		return nil, fmt.Errorf("-movement: %w", err)
	}
	if w.traffic, err = os.ReadFile(traffic); err != nil {
		return nil, fmt.Errorf("-traffic: %w", err)
	}
	w.nodes = len(nodePlaced.FindAll(w.movement, -1))
	return []workload{w}, nil
}

// chain saturates a row of nodes that each reach only the next, and sense one further.
func chain(hops int) workload {
	w := workload{name: fmt.Sprint("chain", hops), duration: time.Minute}
	for i := range hops + 1 {
		w.place(scenario.Position{X: scenario.Metres(10 + 200*i), Y: 10})
	}
	w.flow(0, hops, 500, 1)
	return w
}

// cell saturates a ring of nodes that all hear each other.
func cell(nodes int) workload {
	w := workload{name: fmt.Sprint("cell", nodes), duration: time.Minute}
	for i := range nodes {
		y, x := math.Sincos(2 * math.Pi * float64(i) / float64(nodes))
		w.place(scenario.Position{X: scenario.Metres(100 + 50*x), Y: scenario.Metres(100 + 50*y)})
		w.flow(i, (i+1)%nodes, 1000/scenario.Rate(nodes), 1+float64(i)/20)
	}
	return w
}

// waypoints moves nodes about a square without pause, under 25 light flows.
func waypoints(nodes int, side scenario.Metres, top scenario.Speed, duration time.Duration) workload {
	w := workload{name: fmt.Sprintf("rwp%d-v%v", nodes, top), duration: duration}
	seed := mesh.Seed(1).For(w.name)
	for i := range nodes {
		random := seed.For(strconv.Itoa(i)).Rand() // a longer run then begins as a shorter one does
		somewhere := func() scenario.Position {
			return scenario.Position{X: 1 + side*scenario.Metres(random.Float64()), Y: 1 + side*scenario.Metres(random.Float64())}
		}
		course := scenario.Resting(somewhere())
		w.place(course.To)
		for course.Arrives < mesh.Time(duration) {
			move := scenario.Step{At: course.Arrives, To: somewhere(), Speed: 1 + (top-1)*scenario.Speed(random.Float64())}
			w.movement = fmt.Appendf(w.movement, "$ns_ at %f \"$node_(%d) setdest %f %f %f\"\n", move.At.Seconds(), i, move.To.X, move.To.Y, move.Speed)
			course = course.After(move)
		}
	}
	random := seed.For("flows").Rand()
	for range 25 {
		from := random.IntN(nodes)
		w.flow(from, (from+1+random.IntN(nodes-1))%nodes, 2, 1+19*random.Float64())
	}
	return w
}

func (w *workload) place(p scenario.Position) {
	w.movement = fmt.Appendf(w.movement, "$node_(%d) set X_ %f\n$node_(%[1]d) set Y_ %[3]f\n$node_(%[1]d) set Z_ 0\n", w.nodes, p.X, p.Y)
	w.nodes++
}

// flow adds jittered 512-byte packets, in the form that ns-2's cbrgen writes.
func (w *workload) flow(from, to int, rate scenario.Rate, startSeconds float64) {
	const form = `set udp_(%[1]d) [new Agent/UDP]
$ns_ attach-agent $node_(%[2]d) $udp_(%[1]d)
set null_(%[1]d) [new Agent/Null]
$ns_ attach-agent $node_(%[3]d) $null_(%[1]d)
set cbr_(%[1]d) [new Application/Traffic/CBR]
$cbr_(%[1]d) set packetSize_ 512
$cbr_(%[1]d) set interval_ %[4]f
$cbr_(%[1]d) set random_ 1
$cbr_(%[1]d) attach-agent $udp_(%[1]d)
$ns_ connect $udp_(%[1]d) $null_(%[1]d)
$ns_ at %[5]f "$cbr_(%[1]d) start"
`
	number := bytes.Count(w.traffic, []byte("Agent/UDP"))
	w.traffic = fmt.Appendf(w.traffic, form, number, from, to, rate.Interval().Seconds(), startSeconds)
}
