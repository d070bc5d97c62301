// Package survey measures every link of a kit, and calibrates scenarios with what it found.
// docs/diff.md describes the method and the file.
package survey

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/meshctl/meshctl/internal/base/jsonfile"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
)

// Format is the newest survey file that this release reads, and the one that it writes.
const Format = 1

const maxFile = 64 << 20

// Survey is how well each node reached each other one.
type Survey struct {
	Format int          `json:"format"`
	World  record.World `json:"world"`
	Taken  time.Time    `json:"taken,omitzero"`
	Nodes  []mesh.Name  `json:"nodes"`
	// Radios is how the nodes' radios sent, for those that are Wi-Fi.
	Radios map[mesh.Name]scenario.RadioSetup `json:"radios,omitempty"`
	// Links are the air as it is. A direction that is not among them carried nothing.
	Links []Link `json:"links"`
	// Ceilings are the best that a plan's own topology can get, where that is not Links:
	// on a virtual kit such a topology replaces the nodes' positions.
	Ceilings []Link `json:"ceilings,omitzero"`
}

// Link is one direction between two nodes. Its chances are those of one transmission, before MAC retries.
type Link struct {
	From mesh.Name `json:"from"`
	To   mesh.Name `json:"to"`
	scenario.Quality
	Counts Counts `json:"counts,omitzero"`
}

// UnmarshalJSON puts a chance that is missing out of range, so that it cannot pass for a dead link.
func (l *Link) UnmarshalJSON(data []byte) error {
	type plain Link
	l.Quality = scenario.Delivering(-1)
	return json.Unmarshal(data, (*plain)(l))
}

// Counts are the probes behind a Link.
type Counts struct {
	Broadcasts uint32 `json:"broadcasts"`
	Heard      uint32 `json:"heard"`
	Unicasts   uint32 `json:"unicasts"`
	Received   uint32 `json:"received"`
	Acked      uint32 `json:"acked"`
	Failed     uint32 `json:"failed"`
	Attempts   uint32 `json:"attempts"` // 0 if the radio does not say
	// RetryLimit is the most attempts that the sender makes at a frame; 0 stands for 802.11's usual seven.
	RetryLimit uint8 `json:"retry_limit,omitzero"`
}

// Load reads a survey from its JSON.
func Load(path string) (*Survey, error) {
	data, err := yamlfile.ReadFile(path, maxFile)
	if err != nil {
		return nil, err
	}
	text, err := yamlfile.Decode(path, data)
	if err != nil {
		return nil, err
	}
	s, err := parse([]byte(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func parse(data []byte) (*Survey, error) {
	const remedy = "make one with `meshctl survey --out FILE`"
	var header struct {
		Format int `json:"format"`
	}
	if json.Unmarshal(data, &header) == nil && header.Format > Format {
		return nil, fmt.Errorf("this survey has format %d, and this meshctl reads format %d; open it with a newer meshctl", header.Format, Format)
	}
	s := &Survey{}
	if err := jsonfile.Unmarshal(data, s); err != nil {
		return nil, fmt.Errorf("this is not a survey: %w; correct that, or %s", err, remedy)
	}
	if s.Format < 1 || len(s.Nodes) == 0 || s.Links == nil {
		return nil, errors.New("this is not a survey: it needs a format, nodes and links; " + remedy)
	}
	return s, s.validate(data)
}

// validate is given the survey's text, to say where a fault is.
func (s *Survey) validate(data []byte) error {
	known := map[mesh.Name]bool{}
	for i, name := range s.Nodes {
		if err := name.Validate(); err != nil {
			return jsonfile.FaultIn(data, "nodes", i, err.Error())
		}
		if known[name] {
			return jsonfile.FaultIn(data, "nodes", i, fmt.Sprintf("the node %s is listed twice; remove one", name))
		}
		known[name] = true
	}
	return cmp.Or(validateLinks(data, "links", s.Links, known), validateLinks(data, "ceilings", s.Ceilings, known))
}

func validateLinks(data []byte, key string, links []Link, known map[mesh.Name]bool) error {
	places := map[[2]mesh.Name]int{}
	for i, l := range links {
		cause, direction := l.fault(known), [2]mesh.Name{l.From, l.To}
		if first, twice := places[direction]; twice {
			cause = fmt.Sprintf("the link from %s to %s is listed twice, first on line %d; keep one of the two", l.From, l.To, jsonfile.FaultIn(data, key, first, "").Line)
		}
		if cause != "" {
			return jsonfile.FaultIn(data, key, i, cause)
		}
		places[direction] = i
	}
	return nil
}

func (l Link) fault(known map[mesh.Name]bool) string {
	switch {
	case !known[l.From] || !known[l.To] || l.From == l.To:
		return fmt.Sprintf("the link from %q to %q does not join two of the survey's nodes; correct it or remove it", l.From, l.To)
	case min(l.Unicast, l.Broadcast) < 0 || max(l.Unicast, l.Broadcast) > 1:
		return fmt.Sprintf("the link from %s to %s has a delivery that is missing or out of range; give it unicast and broadcast, each from 0 to 1", l.From, l.To)
	case l.Signal < -200 || l.Signal > 50:
		return fmt.Sprintf("the link from %s to %s has a signal of %v; use dBm, or leave it out", l.From, l.To, l.Signal)
	default:
		return ""
	}
}
