// Package ns2 reads and writes the scenario files of the ns-2 simulator. They are Tcl,
// but tools write them as plain statements, so they are read as data and never run.
package ns2

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/config/imports"
	"github.com/meshctl/meshctl/internal/config/imports/bonnmotion"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	// MaxSize is the most bytes in a file, packed or not. Nearly all of a large one is `$god_` lines.
	MaxSize          = 256 << 20
	longestStatement = 4096
	mostStatements   = 20 * notation.MaxFlows // of those that are not movement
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

// method returns the second word, which says what the object in the first is to do.
func (s statement) method() string {
	if len(s.words) < 2 {
		return ""
	}
	return s.words[1]
}

func (s statement) String() string {
	return fmt.Sprintf("%s:%d: %s", filepath.Base(s.place.Path), s.place.Line, strings.Join(s.words, " "))
}

// script is what has been gathered from a scenario's files.
type script struct {
	mobility
	traffic
	setup
	nodes     nodeVariables
	switches  []radioSwitch
	constants map[string]string // by the word that stands for each, such as $val(stop)
	unknown   []statement
	count     int // of statements that are not movement

	report   yamlfile.Report
	notes    notation.Notes
	warnings notation.Notes
	remarks  map[string][]string // notes that list things, by what they say of them
}

func newScript() *script {
	return &script{
		mobility:  mobility{starts: map[int]*start{}},
		traffic:   traffic{objects: map[string]*object{}, others: map[string]bool{}, defaults: map[string]map[string]statement{}},
		nodes:     nodeVariables{numbers: map[string]int{}, made: map[int]bool{}},
		constants: map[string]string{},
		remarks:   map[string][]string{},
	}
}

func (sc *script) faultf(place yamlfile.Place, format string, args ...any) {
	sc.report.Add(place.Errorf(format, args...))
}

// remark adds one thing to the note that says what of several.
func (sc *script) remark(what, which string) { sc.remarks[what] = append(sc.remarks[what], which) }

// read takes in one file. Its error is for a file that cannot be read at all; other faults go to the report.
func (sc *script) read(path string, data []byte) error {
	text, err := imports.Text(path, data, MaxSize)
	switch {
	case err != nil:
		return err
	case bonnmotion.Recognise(text):
		return sc.readBonnMotion(path, text)
	case strings.HasPrefix(strings.TrimSpace(text), "{"):
		return yamlfile.Place{Path: path}.Errorf("this is JSON, not an ns-2 scenario; if it is a mesh's map, use `meshctl import graph`")
	}
	for line, command := range commands(text) {
		place := yamlfile.Place{Path: path, Line: line + 1}
		if err := sc.readCommand(place, command); err != nil {
			return err
		}
		if err := sc.checkLimits(place); err != nil {
			return err
		}
	}
	return nil
}

func (sc *script) checkLimits(place yamlfile.Place) error {
	if len(sc.orders) > 3*notation.MaxMoves || sc.count > mostStatements || len(sc.starts) > notation.MaxNodes {
		return place.Errorf("the scenario passes the limit of %d nodes, %d flows or %d moves here; make it smaller",
			notation.MaxNodes, notation.MaxFlows, notation.MaxMoves)
	}
	return nil
}

func (sc *script) readCommand(place yamlfile.Place, command string) error {
	if isProgram(command) || isUnclosed(command) {
		return sc.skipProgram(place, command)
	}
	if len(command) > longestStatement {
		return place.Errorf("this statement is over the limit of %d characters; check that this is an ns-2 scenario file", longestStatement)
	}
	when, body, timed := cutSchedule(command)
	if !timed {
		body = command
	} else if strings.Count(command, `"`) == 1 {
		sc.faultf(place, "this statement's quote is never closed; check that the file is not cut short")
		return nil
	}
	for _, inner := range commands(body) {
		if strings.HasPrefix(inner, "$god") || strings.HasPrefix(inner, "set god") {
			continue // shortest paths, worked out ahead for ns-2's statistics
		}
		s := statement{place: place, timed: timed, words: sc.substitute(wordsOf(inner))}
		if len(s.words) == 0 || isHousekeeping(s) {
			continue
		}
		if timed {
			when := sc.substitute([]string{when})[0]
			if _, err := parseTime(when); err != nil && isEnd(s) {
				continue // scripts halt at [expr $stop + 0.01], and --duration can say the same
			}
			s.at = number(sc, s, when, parseTime)
		}
		sc.take(s)
	}
	return nil
}

func (sc *script) take(s statement) {
	if sc.takeMovement(s) {
		return
	}
	sc.count++
	if len(s.words) > 1 && slices.Contains([]string{"set", "incr", "append"}, s.words[0]) {
		delete(sc.constants, "$"+s.words[1])
	}
	if !sc.takeNode(s) && !sc.takeSwitch(s) && !sc.takeSetup(s) && !sc.takeTraffic(s) && !sc.takeConstant(s) {
		sc.unknown = append(sc.unknown, s)
	}
}

// takeConstant reports whether s gave a variable a plain value, as in `set val(stop) 10`.
func (sc *script) takeConstant(s statement) bool {
	if s.words[0] != "set" || len(s.words) != 3 || s.timed {
		return false
	}
	sc.constants["$"+s.words[1]] = s.words[2]
	return true
}

// substitute replaces each word that is a constant by its value.
func (sc *script) substitute(words []string) []string {
	for i, word := range words {
		if value, ok := sc.constants[word]; ok {
			words[i] = value
		}
	}
	return words
}

func isProgram(command string) bool {
	first, rest := cutWord(command)
	second, _ := cutWord(rest)
	return slices.Contains([]string{"for", "foreach", "while", "if", "switch", "catch", "proc", "source", "eval"}, first) || second == "instproc" || second == "proc"
}

func isUnclosed(command string) bool {
	return strings.Count(command, "{") > strings.Count(command, "}")
}

var (
	// scenarioWord matches what a program must say to place or move a node, or to set up traffic.
	scenarioWord = regexp.MustCompile(`\b(setdest|set [XYZ]_|Agent/|Application/|attach-agent|connect|create-connection|start|rate_|interval_|source|eval)`)
	assignment   = regexp.MustCompile(`\b(?:set|incr|append)\s+([^\s;}]+)`)
	blockBody    = regexp.MustCompile(`(?s)^.*?\}\s*\{\s*\n(.*)\}$`)
)

// skipProgram passes over a loop or a procedure, unless the scenario depends on what it does.
func (sc *script) skipProgram(place yamlfile.Place, command string) error {
	if scenarioWord.MatchString(command) || isUnclosed(command) {
		return place.Errorf("this line is a Tcl program, and meshctl never runs Tcl; give it the plain statements that setdest, cbrgen, BonnMotion, SUMO or NSG2 write")
	}
	for _, match := range assignment.FindAllStringSubmatch(command, -1) {
		delete(sc.constants, "$"+match[1])
	}
	if sc.count++; !onlyKeepsHouse(command) {
		header, _, _ := strings.Cut(command, "\n")
		sc.unknown = append(sc.unknown, statement{place: place, words: strings.Fields(header)})
	}
	return nil
}

// onlyKeepsHouse reports whether a block is one like the `finish` procedure that ends most scripts.
func onlyKeepsHouse(block string) bool {
	body := blockBody.FindStringSubmatch(block)
	if body == nil {
		return false
	}
	for _, command := range commands(body[1]) {
		if _, script, timed := cutSchedule(command); timed {
			command = script
		}
		if s := (statement{words: wordsOf(command)}); len(s.words) > 0 && !isHousekeeping(s) && !isEnd(s) && !s.is("reset") && !s.is("", "", "node") {
			return false
		}
	}
	return true
}

// number parses one word of s, and reports a fault at its line.
func number[N any](sc *script, s statement, word string, parse func(string) (N, error)) N {
	n, err := parse(word)
	switch {
	case err == nil:
	case strings.HasPrefix(strings.TrimPrefix(word, "["), "expr"):
		sc.faultf(s.place, "%q is a Tcl expression, and meshctl never runs Tcl; write its value", word)
	case strings.ContainsRune(word, '$'):
		sc.faultf(s.place, "%q is a Tcl variable with no plain value in these files, and meshctl never runs Tcl; write its value", word)
	default:
		sc.faultf(s.place, "%v", err)
	}
	return n
}

// rounded keeps some decimal places. Tools print a dozen; millimetres and microseconds are plenty.
func rounded[N ~float64](n N, places int) N {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(float64(n), 'f', places, 64), 64)
	return N(short)
}

func inMicroseconds(t mesh.Time) mesh.Time {
	return mesh.Time(time.Duration(t).Round(time.Microsecond))
}

func parseTime(text string) (mesh.Time, error) {
	t, err := notation.Seconds(text)
	return inMicroseconds(t), err
}
