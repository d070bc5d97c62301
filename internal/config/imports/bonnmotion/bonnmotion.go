// Package bonnmotion reads BonnMotion's own mobility files, NAME.movements.gz.
//
// A line is one node's waypoints: `time x y` for each, or `time x y z` under a first line of #3D.
// The DisasterArea model instead writes one number to a line, `time x y status` for each waypoint.
package bonnmotion

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Waypoint is where a node is at one time. Between two waypoints it moves straight, at a constant speed.
type Waypoint struct {
	At       mesh.Time
	Position scenario.Position
	Height   scenario.Metres
	Status   Status
}

// Status is what a node of the DisasterArea model does with its radio at a waypoint.
type Status int

// The statuses, by BonnMotion's numbers.
const (
	Unchanged Status = iota
	SwitchOn
	SwitchOff
)

// ParseStatus reads a status, which BonnMotion writes as a decimal.
func ParseStatus(text string) (Status, error) { return notation.Whole(Unchanged, SwitchOff)(text) }

// Track is one node's waypoints, in order of time. There is at least one.
type Track struct {
	Place     yamlfile.Place
	Waypoints []Waypoint
}

var beginsWithNumber = regexp.MustCompile(`^(?:\s*#.*\n)*\s*[-+.]?\d`)

// Recognise reports whether text begins with a number, as BonnMotion's files do and Tcl does not.
func Recognise(text string) bool { return beginsWithNumber.MatchString(text) }

// layout is the numbers that make one waypoint.
type layout string

const (
	flat         layout = "time x y"
	withHeight   layout = "time x y z"
	disasterArea layout = "time x y status"
)

func (l layout) width() int { return strings.Count(string(l), " ") + 1 }

// row is the numbers of one node.
type row struct {
	place   yamlfile.Place
	numbers []string
}

// Parse returns the nodes of the file at path, in order.
func Parse(path, text string) ([]Track, error) {
	rows, markedHeight, err := split(path, text)
	if err != nil {
		return nil, err
	}
	longest := 0
	for _, r := range rows {
		longest = max(longest, len(r.numbers))
	}
	switch {
	case longest == 1:
		return parseRows(regroup(rows), disasterArea)
	case markedHeight:
		return parseRows(rows, withHeight)
	case longest <= withHeight.width() && slices.ContainsFunc(rows, func(r row) bool { return !isZero(r.numbers[0]) || len(r.numbers) != flat.width() }):
		return nil, yamlfile.Place{Path: path}.Errorf("this is a table of numbers, which meshctl does not read; " +
			"write a line for each node, with `time x y` for each of its waypoints from time 0, as BonnMotion does")
	}
	tracks, err := parseRows(rows, flat)
	if err != nil && !slices.ContainsFunc(rows, func(r row) bool { return !isZero(r.numbers[0]) }) {
		// The #3D looks like a comment, and gets removed.
		if tracks, err := parseRows(rows, withHeight); err == nil {
			return tracks, nil
		}
	}
	return tracks, err
}

func split(path, text string) (rows []row, markedHeight bool, err error) {
	const mostNumbers = 4 * (notation.MaxMoves + notation.MaxNodes)
	place, count := yamlfile.Place{Path: path}, 0
	for line := range strings.Lines(text) {
		place.Line++
		line, comment, _ := strings.Cut(line, "#")
		markedHeight = markedHeight || strings.EqualFold(strings.TrimSpace(comment), "3D")
		r := row{place: place}
		for number := range strings.FieldsSeq(line) {
			if count++; count > mostNumbers {
				return nil, false, place.Errorf("the file passes the limit of %d moves here; make it shorter", notation.MaxMoves)
			}
			r.numbers = append(r.numbers, number)
		}
		if len(r.numbers) > 0 {
			rows = append(rows, r)
		}
	}
	return rows, markedHeight, nil
}

func isZero(number string) bool {
	at, err := notation.Seconds(number)
	return err == nil && at == 0
}

// regroup gathers DisasterArea's numbers by node. Each node begins with a waypoint at time 0.
func regroup(singles []row) (rows []row) {
	for i, single := range singles {
		if i == 0 || i%disasterArea.width() == 0 && isZero(single.numbers[0]) {
			rows = append(rows, row{place: single.place})
		}
		last := &rows[len(rows)-1]
		last.numbers = append(last.numbers, single.numbers[0])
	}
	return rows
}

func parseRows(rows []row, l layout) ([]Track, error) {
	var report yamlfile.Report
	tracks := make([]Track, len(rows))
	for i, r := range rows {
		waypoints, err := parseWaypoints(r.numbers, l)
		if err != nil {
			report.Add(r.place.Errorf("node %d: %v", i, err))
		}
		tracks[i] = Track{Place: r.place, Waypoints: waypoints}
	}
	return tracks, report.Err()
}

func parseWaypoints(numbers []string, l layout) (waypoints []Waypoint, err error) {
	if strings.ContainsAny(numbers[0], ",;") {
		return nil, errors.New("BonnMotion's numbers have spaces between them and a point for decimals; replace the commas or semicolons")
	}
	if len(numbers)%l.width() != 0 {
		return nil, fmt.Errorf("its %d numbers do not make whole waypoints of `%s`; check that the file is not cut short", len(numbers), l)
	}
	for group := range slices.Chunk(numbers, l.width()) {
		var w Waypoint
		var badTime, badX, badY, badLast error
		w.At, badTime = notation.Seconds(group[0])
		w.Position.X, badX = notation.Metres(group[1])
		w.Position.Y, badY = notation.Metres(group[2])
		switch l {
		case withHeight:
			w.Height, badLast = notation.Metres(group[3])
		case disasterArea:
			w.Status, badLast = ParseStatus(group[3])
		case flat:
		}
		if err := cmp.Or(badTime, badX, badY, badLast); err != nil {
			return nil, fmt.Errorf("waypoint %d: %w", len(waypoints)+1, err)
		}
		if n := len(waypoints); n > 0 && w.At < waypoints[n-1].At {
			return nil, fmt.Errorf("waypoint %d is at %v, earlier than the one before it; each is `%s`, in order of time", n+1, w.At, l)
		}
		waypoints = append(waypoints, w)
	}
	return waypoints, nil
}
