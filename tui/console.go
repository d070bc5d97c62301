package tui

import (
	"context"
	"slices"
	"strconv"
	"time"

	tea "github.com/charmbracelet/bubbletea"

	"github.com/meshctl/meshctl/tui/internal/canvas"
	"github.com/meshctl/meshctl/tui/internal/pages"
	"github.com/meshctl/meshctl/tui/internal/replay"
	"github.com/meshctl/meshctl/tui/internal/scene"
	"github.com/meshctl/meshctl/tui/internal/ui"
)

const frameInterval = 100 * time.Millisecond

// console is the Bubble Tea model. It hands keys to the pages, and frames what they draw.
type console struct {
	ui            *ui.State
	common        func() []ui.Key
	palette       *canvas.Palette
	width, height int
	leaving       bool
}

// frame is the message that time has passed.
type frame struct {
	at   time.Time
	live *scene.Scene // nil without a lab
}

func newConsole(ctx context.Context, setup ui.Setup, player *replay.Player, palette *canvas.Palette) *console {
	d := ui.New(ctx, setup)
	c := &console{ui: d, common: pages.Install(d), palette: palette}
	if d.Player = player; player != nil {
		d.Show(ui.Map)
	} else {
		d.Live = d.Lab.Scene()
		pages.Examine(d, "waiting for the nodes")
	}
	return c
}

func (c *console) Init() tea.Cmd { return tea.Batch(c.nextFrame(), c.nextTask) }

// nextFrame gathers the scene away from the goroutine that handles keys.
func (c *console) nextFrame() tea.Cmd {
	lab := c.ui.Lab
	return tea.Tick(frameInterval, func(at time.Time) tea.Msg {
		if lab == nil {
			return frame{at: at}
		}
		return frame{at: at, live: lab.Scene()}
	})
}

// nextTask also ends the program with its context.
func (c *console) nextTask() tea.Msg {
	if task := c.ui.Ended(); task != nil {
		return task
	}
	return tea.Quit()
}

func (c *console) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	d := c.ui
	switch msg := msg.(type) {
	case tea.WindowSizeMsg:
		c.width, c.height = msg.Width, msg.Height
	case frame:
		if d.Player != nil && !d.Now.IsZero() {
			d.Player.Advance(msg.at.Sub(d.Now))
		}
		d.Now, d.Live = msg.at, msg.live
		return c, c.nextFrame()
	case *ui.Task:
		d.Finish(msg)
		return c, c.nextTask
	case tea.KeyMsg:
		if c.press(msg); c.leaving {
			return c, tea.Quit
		}
	}
	return c, nil
}

func (c *console) press(key tea.KeyMsg) {
	d := c.ui
	d.Dismiss()
	switch {
	case key.Type == tea.KeyCtrlC:
		c.leaving = true
	case key.Type == tea.KeyRunes && len(key.Runes) > 1 && !key.Paste: // typed faster than they were read
		for _, r := range key.Runes {
			c.press(tea.KeyMsg{Type: tea.KeyRunes, Runes: []rune{r}})
		}
	case key.Alt && d.Field == nil || key.Alt && key.Type == tea.KeyEsc: // Esc and the next key, read as one
		c.press(tea.KeyMsg{Type: tea.KeyEsc})
		key.Alt = false
		c.press(key)
	case d.Field != nil:
		d.Type(key)
	case key.Type == tea.KeySpace:
		ui.Press(c.keys(), "space")
	case !key.Paste:
		ui.Press(c.keys(), key.String())
	}
}

// keyGroup is a heading of the help, with its keys.
type keyGroup struct {
	title string
	keys  []ui.Key
}

func (c *console) groups() []keyGroup {
	d, common := c.ui, "The lab"
	if d.Player != nil {
		common = "Replay"
	}
	return []keyGroup{
		{d.Tab().String(), d.Allowed(d.Pages[d.Tab()].Keys())},
		{common, d.Allowed(c.common())},
		{"Everywhere", c.ownKeys()},
	}
}

// keys returns all that work now. Of two with one name, the first counts.
func (c *console) keys() []ui.Key {
	if dialog := c.ui.Dialog; dialog != nil {
		return dialog.Keys()
	}
	groups := c.groups()
	return slices.Concat(groups[0].keys, groups[1].keys, groups[2].keys)
}

func (c *console) ownKeys() []ui.Key {
	d := c.ui
	var keys []ui.Key
	for tab := range ui.Tabs {
		keys = append(keys, ui.Key{On: strconv.Itoa(int(tab) + 1), Do: func() { d.Show(tab) }})
	}
	keys[0].Label, keys[0].Help = "1-7", "go to a page"
	return append(keys,
		ui.Key{On: "tab", Help: "the next page", Do: func() { d.Show((d.Tab() + 1) % ui.Tabs) }},
		ui.Key{On: "shift+tab", Do: func() { d.Show((d.Tab() + ui.Tabs - 1) % ui.Tabs) }},
		ui.Key{On: "?", Help: "these keys", Do: func() { d.Dialog = help{c} }},
		ui.Key{On: "q", Help: "quit", Do: c.leave})
}

func (c *console) leave() {
	if !c.ui.Keeping() {
		c.leaving = true
		return
	}
	c.ui.Confirm("Quit in the middle of a run?", "The run ends now. What has been measured is kept.", func() { c.leaving = true })
}
