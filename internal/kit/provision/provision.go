// Package provision writes the folder that makes a machine one node of a kit.
package provision

import (
	"bytes"
	"cmp"
	"embed"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"text/template"

	"github.com/meshctl/meshctl/agent"
	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Options are what the inventory does not say. All may be left out.
type Options struct {
	// URL is the broker as the node sees it. A serial node is given a broker only if this is set.
	URL string
	// Username and PasswordFile are the node's own account on an outside broker, in place of the inventory's.
	Username, PasswordFile string
	// Protocol and Parameters are what the node routes with until a controller arms it.
	Protocol   routing.Name
	Parameters param.Values
	// JournalLimit is a size, as meshagent.yaml has it.
	JournalLimit string
}

// Result is what was written.
type Result struct {
	Node  mesh.Name `json:"node"`
	Dir   string    `json:"dir"`
	Files []string  `json:"files"`
	// Notes are what the user may not expect.
	Notes []string `json:"notes,omitempty"`
}

const configName = "meshagent.yaml"

//go:embed templates
var templateFiles embed.FS

var templates = template.Must(template.New("").Funcs(template.FuncMap{"quote": strconv.Quote, "unitQuote": unitQuote}).ParseFS(templateFiles, "templates/*"))

type file struct {
	name string
	mode fs.FileMode
	data []byte
}

// folder is a node's files in the making, and what the templates read.
type folder struct {
	inventory.Node
	Options
	Lab                 mesh.Name
	Prefix              netip.Prefix
	Key                 control.PublicKey
	Sensitivity         float32
	DataRate, BasicRate scenario.BitRate
	// Secrets names the copied files, by their keys in meshagent.yaml.
	Secrets map[string]string

	files []file
	notes []string
}

// Write puts a node's files in dir. It never writes the lab's private key, and keeps a
// meshagent.yaml that it replaces. If the agent would refuse the files, it writes none.
func Write(dir string, inv *inventory.Inventory, name mesh.Name, options Options) (Result, error) {
	f, err := compose(inv, name, options)
	if err == nil {
		err = f.validate()
	}
	if err != nil {
		return Result{}, err
	}
	if old, err := os.ReadFile(filepath.Join(dir, configName)); err == nil && !bytes.Equal(old, f.files[len(f.files)-1].data) {
		f.files = append([]file{{configName + ".old", 0o644, old}}, f.files...)
	}
	result := Result{Node: name, Dir: dir, Notes: f.notes}
	for _, file := range f.files {
		result.Files = append(result.Files, file.name)
	}
	return result, f.writeTo(dir)
}

func compose(inv *inventory.Inventory, name mesh.Name, options Options) (*folder, error) {
	node, err := inv.Node(name)
	if err != nil {
		return nil, err
	}
	key, err := control.LoadKey(inv.KeyFile)
	if err != nil {
		return nil, err
	}
	profile, err := air.Configure(node.Radio.Model)
	if err != nil {
		return nil, err
	}
	options.Protocol = cmp.Or(options.Protocol, protocols.Default)
	if _, err := protocols.Configure(options.Protocol, options.Parameters); err != nil {
		return nil, err
	}
	f := &folder{
		Node: node, Options: options, Lab: inv.Name, Prefix: netip.PrefixFrom(node.Address.IP(), inv.Subnet.Bits()),
		Key: key.Public(), Sensitivity: float32(profile.Sensitivity()), Secrets: map[string]string{},
	}
	if f.DataRate, f.BasicRate = profile.Rates(); node.Radio.AutoRate {
		f.DataRate = scenario.AutoRate
	}
	if inv.Kind == inventory.Virtual {
		f.notes = append(f.notes, "The inventory says kind: virtual. Make that physical before you look for this node.")
	}
	if node.Serial == nil || f.URL != "" {
		if err := f.addBroker(inv, key); err != nil {
			return nil, err
		}
	}
	for _, t := range []file{{name: "meshagent.service", mode: 0o644}, {name: "meshagent.init", mode: 0o755}, {name: "install.sh", mode: 0o755}, {name: configName, mode: 0o644}} {
		var text bytes.Buffer
		if err := templates.ExecuteTemplate(&text, t.name+".tmpl", f); err != nil {
			return nil, err
		}
		f.files = append(f.files, file{t.name, t.mode, text.Bytes()})
	}
	return f, nil
}

// validate has the agent's own reader judge the files.
func (f *folder) validate() error {
	scratch, err := os.MkdirTemp("", "meshctl-provision-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(scratch)
	if err := f.writeTo(scratch); err != nil {
		return err
	}
	if _, err := agent.LoadConfig(filepath.Join(scratch, configName)); err != nil {
		return fmt.Errorf("the agent would refuse this: %s", strings.ReplaceAll(err.Error(), scratch+"/", ""))
	}
	return nil
}

func (f *folder) writeTo(dir string) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for _, file := range f.files {
		if err := fileio.Replace(filepath.Join(dir, file.name), file.data, file.mode); err != nil {
			return err
		}
	}
	return nil
}
