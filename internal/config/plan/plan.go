// Package plan reads test plans and resolves them into scenarios.
//
// One reader does both jobs. Load runs it with no kit, to find every fault that it can;
// Resolve runs it again with the kit and the seed, so its faults have lines too.
package plan

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/imports/ns2"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Version is the newest plan format that this release reads.
const Version = 1

// Plan is a checked test plan. It never changes, so goroutines may share it.
type Plan struct {
	Path        string // as it was given
	Name        string // any one line of text, so not safe as a file name
	Description string
	Protocol    routing.Name
	Seed        mesh.Seed

	doc      *yamlfile.Document
	needsKit bool
	movement *movementFile
}

// movementFile is read once, so that every seed and the run folder get the same.
type movementFile struct {
	File
	*ns2.Movement
}

// File is one of the files that make up a plan.
type File struct {
	Name string // safe as a file name, and unique in the plan
	Data []byte
}

// FileName is the name of the plan's own text among its Files.
const FileName = "plan.yaml"

// Options are what a plan leaves to the one who runs it. A zero field leaves the plan's choice.
type Options struct {
	Kit      *inventory.Inventory
	Seed     mesh.Seed
	Protocol routing.Name
	Set      param.Values // protocol parameters
	Capture  bool
}

// Load reads a plan and the files that it names, and reports every fault that shows without a kit.
func Load(path string) (*Plan, error) {
	doc, err := yamlfile.Load(path)
	if err != nil {
		return nil, err
	}
	return check(Plan{Path: path, doc: doc})
}

// Parse is Load for a file that has been read.
func Parse(path string, data []byte) (*Plan, error) {
	doc, err := yamlfile.Parse(path, data)
	if err != nil {
		return nil, err
	}
	return check(Plan{Path: path, doc: doc})
}

// check reads p's document and fills in the rest of p.
func check(p Plan) (*Plan, error) {
	r := &reader{plan: p, checking: true}
	if err := r.read(); err != nil {
		return nil, err
	}
	return &r.plan, nil
}

// NeedsKit reports whether the plan leaves its nodes to an inventory.
func (p *Plan) NeedsKit() bool { return p.needsKit }

// Files returns the plan's text, then each file that it read.
func (p *Plan) Files() []File {
	files := []File{{Name: FileName, Data: []byte(p.doc.Text())}}
	if p.movement != nil {
		files = append(files, p.movement.File)
	}
	return files
}

// Resolve settles all that the plan leaves open. The same options always give the same
// scenario, and its mobility and traffic do not depend on the protocol.
func (p *Plan) Resolve(options Options) (*scenario.Scenario, error) {
	r := &reader{plan: *p, options: options}
	if err := r.read(); err != nil {
		return nil, err
	}
	s := &r.Scenario
	var err error
	if s.Protocol, err = protocols.Parse(string(cmp.Or(options.Protocol, s.Protocol))); err != nil {
		return nil, err
	}
	if len(options.Set) > 0 {
		s.Parameters = s.Parameters.With(options.Set)
	}
	if _, err := protocols.Configure(s.Protocol, s.Parameters); err != nil {
		return nil, err
	}
	return s, nil
}

// CheckFile tells a plan from an inventory by its keys, checks it, and says what it is,
// as in "plan diamond: 4 nodes, 1 flow, 20s". A plan is checked against kit unless that is nil.
func CheckFile(path string, kit *inventory.Inventory) (what string, err error) {
	doc, err := yamlfile.Load(path)
	if err != nil {
		return "", err
	}
	if isInventory(doc) {
		inv, err := inventory.From(doc)
		if err != nil {
			return "", err
		}
		return fmt.Sprintf("inventory %s: %s", inv.Name, textfmt.Count(len(inv.Nodes), string(inv.Kind)+" node")), nil
	}
	r := &reader{plan: Plan{Path: path, doc: doc}, options: Options{Kit: kit}}
	r.checking = kit == nil && !doc.Root(&r.report).Peek("nodes").Present()
	if err := r.read(); err != nil {
		return "", err
	}
	nodes := textfmt.Count(len(r.Nodes), "node")
	if r.nodes.open {
		nodes = "an inventory's nodes"
	}
	return fmt.Sprintf("plan %s: %s, %s, %v", r.Name, nodes, textfmt.Count(len(r.flowNames), "flow"), r.End), nil
}

// isInventory goes by which format owns more of the keys, so that a slip in one of them does not mislead it.
func isInventory(doc *yamlfile.Document) bool {
	root := doc.Root(new(yamlfile.Report))
	owned := func(keys []string) int {
		return len(slices.DeleteFunc(keys, func(key string) bool { return !root.Peek(key).Present() }))
	}
	if plan, kit := owned(keys()), owned(inventory.Keys()); plan != kit {
		return kit > plan
	}
	return slices.ContainsFunc(root.Peek("nodes").List(notation.MaxNodes), yamlfile.Value.IsMapping)
}
