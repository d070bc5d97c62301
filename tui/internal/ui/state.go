// Package ui is what the console's pages share: the scene, what is chosen in it, and the
// means to ask the user, to tell them, and to do slow work without holding up a key.
//
// All of it belongs to the goroutine that handles keys, except the work of a Task.
package ui

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/experiment"
	"github.com/meshctl/meshctl/internal/kit/controller"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/replay"
	"github.com/meshctl/meshctl/tui/internal/scene"
)

// Page is one of the console's tabs, or a dialog over it.
type Page interface {
	// Keys are those that work now, the most useful first.
	Keys() []Key
	Draw(c canvas.Canvas)
}

// Opener is a Page that has something to do whenever it comes into view.
type Opener interface{ Open() }

// Tab names a page.
type Tab int

// The tabs, in their order on screen.
const (
	Nodes Tab = iota
	Map
	Routes
	Flows
	Plans
	Runs
	Log
	Tabs // their number
)

func (t Tab) String() string {
	return [Tabs]string{"Nodes", "Map", "Routes", "Flows", "Plans", "Runs", "Log"}[t]
}

// Lab is a live kit. All but Scene may take long, so call them in a Task.
type Lab interface {
	Scene() *scene.Scene
	Examine(ctx context.Context) error
	Act(ctx context.Context, draft controller.Draft) (scenario.Step, error)
	Switch(ctx context.Context, protocol routing.Name) error
	Record(ctx context.Context) (*experiment.Outcome, error)
	Run(ctx context.Context, t *experiment.Experiment, starting func(*record.Run)) (*experiment.Outcome, error)
}

// Setup is what a console is opened on.
type Setup struct {
	// Lab and Kit are nil in a console that only replays.
	Lab      Lab
	Kit      *inventory.Inventory
	RunsDir  string
	ReadOnly bool
}

// State is the console's state, apart from what only one page needs.
type State struct {
	Setup
	Pages [Tabs]Page

	// Now is the time of the latest frame.
	Now time.Time
	// Live is the lab's latest scene, which a Player hides. At least one of them is set.
	Live   *scene.Scene
	Player *replay.Player

	// Dialog, while set, has the keys; and Field has them before it.
	Dialog Page
	Field  *Field
	// ManualStepsAllowed is the run in which the user has agreed to take manual steps.
	ManualStepsAllowed control.SessionID

	tab     Tab
	filters [Tabs]string
	node    mesh.Addr
	flow    scenario.FlowName
	notice  canvas.Span
	noticed time.Time
	taskSet
}

// New returns a state with no pages. Its tasks end with ctx.
func New(ctx context.Context, setup Setup) *State {
	u := &State{Setup: setup}
	u.open(ctx)
	return u
}

// Scene is the one on show.
func (u *State) Scene() *scene.Scene {
	if u.Player != nil {
		return u.Player.Scene()
	}
	return u.Live
}

// MayChange reports whether the lab is on show, and the user's to change.
func (u *State) MayChange() bool { return u.Lab != nil && !u.ReadOnly && u.Player == nil }

// Tab is the page in view.
func (u *State) Tab() Tab { return u.tab }

// Show brings a page into view.
func (u *State) Show(tab Tab) {
	u.tab = tab
	if page, ok := u.Pages[tab].(Opener); ok {
		page.Open()
	}
}

// Node is the chosen node, which all pages share.
func (u *State) Node() *scene.Node {
	s := u.Scene()
	if s.Index(u.node) < 0 && len(s.Nodes) > 0 {
		return &s.Nodes[0]
	}
	return s.Node(u.node)
}

// ChooseNode sets Node.
func (u *State) ChooseNode(node mesh.Addr) { u.node = node }

// Flow is the chosen flow, which is nil only if there is none.
func (u *State) Flow() *scene.Flow {
	s := u.Scene()
	if flow := s.Flow(u.flow); flow != nil || len(s.Flows) == 0 {
		return flow
	}
	return &s.Flows[0]
}

// ChooseFlow sets Flow.
func (u *State) ChooseFlow(name scenario.FlowName) { u.flow = name }

// Filter is what the user has narrowed the page in view to.
func (u *State) Filter() string { return u.filters[u.tab] }

// Matches reports whether a row passes the page's filter.
func (u *State) Matches(row ...canvas.Span) bool { return matches(u.Filter(), row) }

// matches wants each word of the filter somewhere in the row, in any case.
func matches(filter string, row canvas.Line) bool {
	for word := range strings.FieldsSeq(strings.ToLower(filter)) {
		if !slices.ContainsFunc(row, func(span canvas.Span) bool { return strings.Contains(strings.ToLower(span.Text), word) }) {
			return false
		}
	}
	return true
}

// Notify shows a notice for a few seconds.
func (u *State) Notify(text string) { u.notice, u.noticed = canvas.Good.S(text), u.Now }

// ShowError shows an error until the next key.
func (u *State) ShowError(err error) { u.notice = canvas.Bad.S(err.Error()) }

// Dismiss takes the notice away.
func (u *State) Dismiss() { u.notice = canvas.Span{} }

// Notice is empty if there is none, and in bad style if it is an error.
func (u *State) Notice() canvas.Span {
	const shown = 3 * time.Second
	if u.notice.Style != canvas.Bad && u.Now.Sub(u.noticed) > shown {
		return canvas.Span{}
	}
	return u.notice
}
