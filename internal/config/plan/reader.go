package plan

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

func keys() []string {
	return []string{"name", "description", "protocol", "parameters", "radio", "seed", "duration", "warmup",
		"capture", "nodes", "topology", "flows", "steps", "expect"}
}

// reader makes one scenario from a plan's document. After a fault it goes on with
// the likeliest value, and skips the checks that would only echo the fault.
type reader struct {
	scenario.Scenario
	plan     Plan
	options  Options
	checking bool // the scenario will not be run, so a kit may be lacking
	report   yamlfile.Report

	nodes           nodeIndex
	flowNames       []scenario.FlowName
	flowsByName     map[scenario.FlowName]scenario.FlowName // folded
	flowsTaken      notation.Taken[scenario.FlowName]
	brokenFlows     map[scenario.FlowName]bool
	pairs           int  // drawn so far
	topologyUnknown bool // it is faulty, or up to a kit that is not here
	packets         float64
}

func (r *reader) read() error {
	doc := r.plan.doc
	if root := doc.Root(&r.report); isInventory(doc) && !root.Peek("duration").Present() {
		root.Errorf("this is an inventory, where a test plan is wanted; name an inventory with --inventory")
		return r.report.Err()
	}
	top := doc.Open(&r.report, Version, keys()...)
	r.readHeader(top)
	r.readRadio(top.Get("radio"))
	r.readNodes(top.Get("nodes"))
	if !r.report.Clean(func() { r.readTopology(top.Get("topology")) }) {
		r.topologyUnknown = true
	}
	r.readFlows(top.Get("flows"))
	r.readSteps(top.Get("steps"))
	r.readExpectations(top.Get("expect"))
	if top.Get("flows").Empty() && top.Get("steps").Empty() && top.Get("topology").Empty() {
		top.Get("flows").Errorf("the plan has nothing to run; add flows, such as `- {from: n1, to: n2}`, or steps or a topology")
	}
	if r.packets > maxPackets && r.End != mesh.Never {
		top.Get("flows").Errorf("the flows would send %.0f packets, over the limit of %d; lower their rates or the duration", r.packets, maxPackets)
	}
	return r.report.Err()
}

func (r *reader) readHeader(top yamlfile.Fields) {
	p := &r.plan
	p.Name = yamlfile.Read(top.Get("name").Required(), "", parseTitle)
	if description := top.Get("description"); !description.Empty() {
		p.Description = oneLine(description.Text(""))
	}
	p.Seed = yamlfile.Read(top.Get("seed"), 1, ParseSeed)
	p.Protocol = yamlfile.Read(top.Get("protocol"), protocols.Default, parseProtocol)
	r.Name, r.Protocol, r.Seed = p.Name, p.Protocol, cmp.Or(r.options.Seed, p.Seed)
	r.Parameters = notation.Settings(top.Get("parameters").Entries(), func(values param.Values) error {
		_, err := protocols.Configure(p.Protocol, values)
		return err
	})
	r.Capture = yamlfile.Read(top.Get("capture"), false, param.ParseBool) || r.options.Capture
	r.End = yamlfile.Read(top.Get("duration").Required(), mesh.Never, ParseLength[mesh.Time])
	if r.Warmup = yamlfile.Read(top.Get("warmup"), 0, notation.Time); r.Warmup >= r.End {
		top.Get("warmup").Errorf("a warmup of %v leaves nothing of %v to measure; shorten it", r.Warmup, r.End)
		r.Warmup = 0
	}
}

func (r *reader) readRadio(v yamlfile.Value) {
	r.Radio = scenario.Radio{Profile: scenario.Dot11g}
	if kit := r.options.Kit; kit != nil {
		r.Radio = kit.Radio.Model
	}
	if v.IsMapping() {
		settings := slices.DeleteFunc(v.Entries(), func(e yamlfile.Entry) bool { return e.Name == "profile" })
		r.Radio = notation.Radio(r.Radio, v.Peek("profile"), settings)
	} else {
		r.Radio = notation.Radio(r.Radio, v, nil)
	}
}

// parseProtocol takes care not to call another well-known protocol a slip for one of ours.
func parseProtocol(text string) (routing.Name, error) {
	name, err := param.ParseChoice(text, protocols.Names())
	if err != nil && slices.Contains([]string{"dsr", "olsr", "olsrv2", "tora", "zrp", "dymo", "aodvv2", "maodv", "saodv", "gpsr", "rpl"}, notation.Fold(text)) {
		return "", fmt.Errorf("meshctl does not implement %s; use one of %s", text, textfmt.List(protocols.Names()))
	}
	return name, err
}

// ParseSeed reads a seed. Seeds count from 1, so that zero can stand for the plan's own.
func ParseSeed(text string) (mesh.Seed, error) {
	return notation.Whole[mesh.Seed](1, math.MaxInt64)(text)
}

func parseTitle(text string) (string, error) {
	const longest = 100
	title := oneLine(text)
	if title == "" || utf8.RuneCountInString(title) > longest {
		return "", fmt.Errorf("use from 1 to %d characters, and put the rest under description", longest)
	}
	return title, nil
}

// ParseLength reads a length of time, which cannot be zero.
func ParseLength[Length mesh.Time | time.Duration](text string) (Length, error) {
	length, err := notation.Time(text)
	if err == nil && length == 0 {
		return 0, errors.New("this cannot be zero; write a time like 20s")
	}
	return Length(length), err
}

// oneLine makes free text safe for a terminal.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}
