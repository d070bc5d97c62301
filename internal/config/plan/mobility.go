package plan

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/config/imports/ns2"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
)

// readMoves reads a move from each line of a block. That loads many times faster than as many steps.
func (r *reader) readMoves(v yamlfile.Value) {
	text, place := v.Block()
	count := 0
	for line := range strings.Lines(text) {
		line, _, _ = strings.Cut(line, "#")
		if words := strings.Fields(line); len(words) > 0 {
			if count++; count > notation.MaxMoves {
				v.Errorf("there are over %d moves, which is the limit; use fewer", notation.MaxMoves)
				return
			}
			if move, err := r.parseMove(words); err != nil {
				v.At(place).Errorf("%v", err)
			} else {
				r.addMove(move)
			}
		}
		place.Line++
	}
	r.sortMoves()
}

func (r *reader) parseMove(words []string) (scenario.Step, error) {
	if len(words) != 5 {
		return scenario.Step{}, errors.New("a move is five words; write seconds, node, x, y and speed, like 12.5 n3 300 0 5")
	}
	at, badTime := notation.Seconds(strings.TrimSuffix(words[0], "s"))
	node, badNode := r.findNode(words[1])
	x, badX := notation.Metres(words[2])
	y, badY := notation.Metres(words[3])
	speed, badSpeed := notation.Speed(words[4])
	for _, err := range []error{badTime, badNode, badX, badY, badSpeed} {
		if err != nil {
			return scenario.Step{}, err
		}
	}
	return scenario.Step{At: at, Kind: scenario.Move, Node: r.Nodes[node].Addr, To: scenario.Position{X: x, Y: y}, Speed: speed}, nil
}

// addMove passes over a move after the end: a recording may well be longer than the run.
func (r *reader) addMove(move scenario.Step) {
	if move.At < r.End && !r.checking {
		r.Topology.Moves = append(r.Topology.Moves, move)
	}
}

func (r *reader) sortMoves() { slices.SortStableFunc(r.Topology.Moves, inTime) }

func inTime(a, b scenario.Step) int { return cmp.Compare(a.At, b.At) }

// readMovement adds to starts the nodes that the file places and the plan does not.
func (r *reader) readMovement(v yamlfile.Value, starts places) {
	if path := v.Path(); path != "" && r.plan.movement == nil {
		var err error
		if r.plan.movement, err = loadMovement(path); err != nil {
			v.Blame(err)
		}
	}
	file := r.plan.movement
	if file == nil || r.nodes.open {
		return
	}
	if len(file.Numbers) > len(r.Nodes) {
		v.Errorf("the file moves %d nodes, and the plan has %d; write nodes: %d", len(file.Numbers), len(r.Nodes), len(file.Numbers))
		return
	}
	indexes := r.matchNodes(file.Movement)
	firsts := make([]scenario.Position, len(indexes))
	for i, node := range indexes {
		if _, placed := starts[node]; !placed && file.Starts[i] != nil {
			starts[node] = *file.Starts[i]
		}
		firsts[i] = starts[node]
	}
	for _, move := range file.Moves(firsts) {
		r.addMove(move.Step(r.Nodes[indexes[move.Node]].Addr))
	}
}

// matchNodes returns the place in the roster of each of a file's nodes. Node 7 is n7 if the plan has
// such a name for all of them. Otherwise they are the plan's nodes in order, so that 0 is n1 of a count.
func (r *reader) matchNodes(file *ns2.Movement) []int {
	numbers := file.Numbers
	byName, inOrder := make([]int, 0, len(numbers)), make([]int, len(numbers))
	for i, number := range numbers {
		if node, ok := r.nodes.byName[notation.Numbered(number)]; ok {
			byName = append(byName, node)
		}
		inOrder[i] = i
	}
	switch {
	case len(byName) == len(numbers):
		return byName
	case slices.Contains(file.Starts, nil) && slices.Max(numbers) < len(r.Nodes):
		return numbers // a file of moves alone leaves out the nodes that stand still
	default:
		return inOrder
	}
}

func loadMovement(path string) (*movementFile, error) {
	// Opening a pipe or a serial port would hang.
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil, fmt.Errorf("there is no file %s; write its path from the plan's folder", path)
	}
	data, err := yamlfile.ReadFile(path, ns2.MaxSize)
	if err != nil {
		return nil, err
	}
	movement, err := ns2.ParseMovement(path, data)
	if err != nil {
		return nil, err
	}
	name := string(notation.NameFrom(filepath.Base(path), "movement"))
	if strings.EqualFold(filepath.Ext(name), ".yaml") || strings.EqualFold(filepath.Ext(name), ".json") {
		name += ".tcl" // a run folder has files of its own with those endings
	}
	return &movementFile{File{Name: name, Data: data}, movement}, nil
}
