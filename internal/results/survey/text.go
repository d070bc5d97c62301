package survey

import (
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/mesh"
)

// widest is the most nodes whose matrix fits a terminal.
const widest = 16

// Table is a titled grid of text.
type Table struct {
	Title string
	Rows  [][]string
}

// Tables lays the survey out for people: as matrices with a row for each sender or, for a large kit, as a list.
func (s *Survey) Tables() []Table {
	tables := []Table{list("Links, before MAC retries", s.Links)}
	if len(s.Nodes) <= widest {
		tables = []Table{
			s.matrix("Broadcasts heard, in %, from each row's node at each column's", func(l Link) string { return percent(l.Broadcast) }),
			s.matrix("Unicasts received, in % of transmissions, so before MAC retries", func(l Link) string { return percent(l.Unicast) }),
		}
		if signals := s.matrix("Signal, in dBm", signal); s.hasSignals() {
			tables = append(tables, signals)
		}
	}
	if poor := s.poorCeilings(); len(poor) > 0 {
		tables = append(tables, list("Links that are poor even in a plan's own topology", poor))
	}
	return tables
}

func (s *Survey) matrix(title string, cell func(Link) string) Table {
	links := byEnds(s.Links)
	rows := [][]string{{""}}
	for _, from := range s.Nodes {
		rows[0] = append(rows[0], string(from))
		row := []string{string(from)}
		for _, to := range s.Nodes {
			text := "."
			if l, ok := links[[2]mesh.Name{from, to}]; ok {
				text = cell(l)
			} else if from == to {
				text = ""
			}
			row = append(row, text)
		}
		rows = append(rows, row)
	}
	return Table{title, rows}
}

func list(title string, links []Link) Table {
	rows := [][]string{{"from", "to", "broadcast %", "unicast %", "signal dBm"}}
	for _, l := range links {
		rows = append(rows, []string{string(l.From), string(l.To), percent(l.Broadcast), percent(l.Unicast), signal(l)})
	}
	return Table{title, rows}
}

func (s *Survey) poorCeilings() (poor []Link) {
	if s.Ceilings == nil {
		return nil
	}
	links := byEnds(s.Ceilings)
	for _, from := range s.Nodes {
		for _, to := range s.Nodes {
			if l := links[[2]mesh.Name{from, to}]; from != to && min(l.Broadcast, l.Unicast) < 1-noise {
				l.From, l.To = from, to
				poor = append(poor, l)
			}
		}
	}
	return poor
}

func (s *Survey) hasSignals() bool {
	return slices.ContainsFunc(s.Links, func(l Link) bool { return l.Signal.Known() })
}

func byEnds(links []Link) map[[2]mesh.Name]Link {
	index := make(map[[2]mesh.Name]Link, len(links))
	for _, l := range links {
		index[[2]mesh.Name{l.From, l.To}] = l
	}
	return index
}

func percent(c mesh.Chance) string { return fmt.Sprintf("%.0f", 100*c) }

func signal(l Link) string {
	if !l.Signal.Known() {
		return "?"
	}
	return fmt.Sprintf("%.0f", float32(l.Signal))
}
