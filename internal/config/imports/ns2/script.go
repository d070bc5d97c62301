// Package ns2 reads and writes the scenario files of the ns-2 simulator. They are Tcl,
// but tools write them a plain statement to a line, so they are read as data and never run.
package ns2

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	// MaxSize is the most bytes in a file, packed or not. Nearly all of a large one is `$god_` lines.
	MaxSize     = 256 << 20
	longestLine = 4096
	highestNode = 1_000_000
)

// statement is one Tcl command, less any `$ns_ at TIME` around it.
type statement struct {
	place yamlfile.Place
	timed bool
	at    mesh.Time
	words []string
}

// is reports whether the words after the first are those given. "" stands for any word.
func (s statement) is(rest ...string) bool {
	if len(s.words) != len(rest)+1 {
		return false
	}
	for i, word := range rest {
		if word != "" && word != s.words[i+1] {
			return false
		}
	}
	return true
}

// script is what has been gathered from a scenario's files.
type script struct {
	report   yamlfile.Report
	starts   map[int]*start
	orders   []order
	objects  map[string]*object // by Tcl variable, or by class for its defaults
	created  []*object
	unknown  []statement // those that are neither movement nor traffic
	heights  bool        // whether any node is off the ground
	notes    notation.Notes
	resized  []string // sources whose size is set after their interval
	switches int      // starts and stops, of all sources
}

func newScript() *script { return &script{starts: map[int]*start{}, objects: map[string]*object{}} }

func (sc *script) faultf(place yamlfile.Place, format string, args ...any) {
	sc.report.Add(place.Errorf(format, args...))
}

// read takes in one file. Its error is for a file that cannot be read at all; other faults go to the report.
func (sc *script) read(path string, data []byte) error {
	if bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		unpacker, err := gzip.NewReader(bytes.NewReader(data))
		if err != nil {
			return fmt.Errorf("%s: %w; the file is damaged, so copy it again", path, err)
		}
		if data, err = yamlfile.ReadAll(path, unpacker, MaxSize); err != nil {
			return err
		}
	}
	text, err := yamlfile.Decode(path, data)
	if err != nil {
		return err
	}
	place := yamlfile.Place{Path: path}
	for line := range strings.Lines(text) {
		place.Line++
		if err := sc.readLine(place, strings.TrimSpace(line)); err != nil {
			return err
		}
		if len(sc.orders) > 3*notation.MaxMoves || len(sc.objects)+len(sc.created)+len(sc.unknown)+sc.switches > 10*notation.MaxFlows || len(sc.starts) > notation.MaxNodes {
			return place.Errorf("the scenario passes the limit of %d nodes, %d flows or %d moves here; make it smaller",
				notation.MaxNodes, notation.MaxFlows, notation.MaxMoves)
		}
	}
	return nil
}

func (sc *script) readLine(place yamlfile.Place, line string) error {
	if line == "" || line[0] == '#' {
		return nil
	}
	if len(line) > longestLine {
		return place.Errorf("this line is over the limit of %d characters; check that this is an ns-2 scenario file", longestLine)
	}
	for command := range commands(line) {
		if strings.Contains(command, "$god") || strings.HasPrefix(command, "set god") {
			continue // shortest paths, worked out ahead for ns-2's statistics
		}
		words := strings.FieldsFunc(command, func(r rune) bool { return strings.ContainsRune(" \t\"{}[]", r) })
		if len(words) == 0 {
			continue
		}
		if strings.Count(command, "{") > strings.Count(command, "}") || isProgram(words[0]) {
			return place.Errorf("this line is a Tcl program, and meshctl never runs Tcl; give it the plain statements that setdest, BonnMotion or cbrgen write")
		}
		s := statement{place: place, words: words}
		if len(words) > 3 && strings.HasPrefix(words[0], "$ns") && words[1] == "at" {
			s.timed, s.at, s.words = true, number(sc, s, words[2], parseTime), words[3:]
		}
		if !sc.takeMovement(s) && !sc.takeTraffic(s) && !isDecoration(s) {
			sc.unknown = append(sc.unknown, s)
		}
	}
	return nil
}

func isProgram(command string) bool {
	return slices.Contains([]string{"for", "foreach", "while", "if", "proc", "source", "eval"}, command)
}

// isDecoration reports whether s changes nothing but how ns-2's animator draws the run.
func isDecoration(s statement) bool {
	return s.is("random-motion", "0") || len(s.words) > 1 &&
		slices.Contains([]string{"color", "label", "shape", "initial_node_pos", "trace-annotate"}, s.words[1])
}

// commands splits a line at the semicolons outside quotes and braces, up to any comment.
func commands(line string) iter.Seq[string] {
	return func(yield func(string) bool) {
		begin, depth, quoted := 0, 0, false
		for i := range len(line) + 1 {
			switch {
			case i == len(line), line[i] == ';' && depth == 0 && !quoted:
				command := strings.TrimSpace(line[begin:i])
				if strings.HasPrefix(command, "#") || !yield(command) {
					return
				}
				begin = i + 1
			case line[i] == '"':
				quoted = !quoted
			case line[i] == '{':
				depth++
			case line[i] == '}':
				depth--
			}
		}
	}
}

// number parses one word of s, and reports a fault at its line.
func number[N any](sc *script, s statement, word string, parse func(string) (N, error)) N {
	n, err := parse(word)
	if err != nil && strings.ContainsRune(word, '$') {
		sc.faultf(s.place, "%q is a Tcl variable, and meshctl never runs Tcl; write its value", word)
	} else if err != nil {
		sc.faultf(s.place, "%v", err)
	}
	return n
}

// node returns the number in a word like $node_(7).
func (sc *script) node(s statement, word string) (int, bool) {
	index, ok := strings.CutPrefix(strings.Replace(word, "$node_(", "$node(", 1), "$node(")
	if !ok {
		return 0, false
	}
	return number(sc, s, strings.TrimSuffix(index, ")"), notation.Whole(0, highestNode)), true
}

// rounded keeps some decimal places. Tools print a dozen; millimetres and microseconds are plenty.
func rounded[N ~float64](n N, places int) N {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(float64(n), 'f', places, 64), 64)
	return N(short)
}

func parseTime(text string) (mesh.Time, error) {
	t, err := notation.Seconds(text)
	return mesh.Time(time.Duration(t).Round(time.Microsecond)), err
}
