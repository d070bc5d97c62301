package inventory

import (
	"path/filepath"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Keys returns the top-level keys of an inventory, `version` apart.
func Keys() []string {
	return []string{"name", "kind", "key", "subnet", "broker", "radio", "nodes", "faults"}
}

// Load reads and checks an inventory. It opens none of the files that the inventory names.
func Load(path string) (*Inventory, error) {
	doc, err := yamlfile.Load(path)
	if err != nil {
		return nil, err
	}
	return From(doc)
}

// Parse is Load for a file that has been read.
func Parse(path string, data []byte) (*Inventory, error) {
	doc, err := yamlfile.Parse(path, data)
	if err != nil {
		return nil, err
	}
	return From(doc)
}

// From is Load for a file that has been parsed.
func From(doc *yamlfile.Document) (*Inventory, error) {
	var report yamlfile.Report
	if duration := doc.Root(&report).Peek("duration"); duration.Present() && !doc.Root(&report).Peek("kind").Present() {
		duration.Errorf("this is a test plan, where an inventory is wanted; check the order of the arguments")
		return nil, report.Err()
	}
	top := doc.Open(&report, Version, Keys()...)
	path, err := filepath.Abs(top.Place().Path)
	if err != nil {
		return nil, err
	}
	inv := &Inventory{
		Path:    path,
		Name:    yamlfile.Read(top.Get("name"), "lab", notation.Name),
		Kind:    yamlfile.Read(top.Get("kind"), "", oneOf(Physical, Virtual)),
		KeyFile: top.Get("key").Path(),
		Broker:  readBroker(top.Get("broker")),
		Radio:   readRadio(top.Get("radio"), defaultRadio()),
		Public:  []byte(doc.WithoutComments()),
	}
	inv.Radio.OwnBasicRate = top.Get("radio").Peek("basic_rate").Present()
	if !top.Get("kind").Present() {
		top.Errorf(`"kind" is missing; write kind: physical for real nodes, or kind: virtual`)
	}
	if inv.KeyFile == "" {
		inv.KeyFile = filepath.Join(filepath.Dir(path), "lab.key")
	}
	inv.assignAddresses(top.Get("subnet"), inv.readNodes(top.Get("nodes")))
	inv.readFaults(top.Get("faults"))
	if err := report.Err(); err != nil {
		return nil, err
	}
	return inv, nil
}

func oneOf[Word ~string](choices ...Word) func(string) (Word, error) {
	return func(text string) (Word, error) { return param.ParseChoice(text, choices) }
}
