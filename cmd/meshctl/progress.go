package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/charmbracelet/x/ansi"
	"golang.org/x/term"
)

// progress shows how work is going on standard error: on a terminal as one line that is
// redrawn, and elsewhere as a line now and then. Any goroutine may use it.
type progress struct {
	out   io.Writer
	width int // 0 if it is no terminal

	mu    sync.Mutex
	shown time.Time
	drawn bool
}

func (a *app) newProgress() *progress {
	p := &progress{out: a.err, shown: time.Now()}
	if file, ok := a.err.(*os.File); ok && os.Getenv("TERM") != "dumb" {
		p.width, _, _ = term.GetSize(int(file.Fd()))
	}
	return p
}

// show may be called as often as is convenient.
func (p *progress) show(text string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	interval := 100 * time.Millisecond
	if p.width <= 0 {
		interval = 4 * time.Second
	}
	if time.Since(p.shown) < interval {
		return
	}
	p.shown = time.Now()
	if p.drawn = p.width > 0; p.drawn {
		fmt.Fprint(p.out, "\r", ansi.Truncate(stripControls(text), p.width-1, ""), ansi.EraseLineRight)
	} else {
		fmt.Fprintln(p.out, stripControls(text))
	}
}

// share shows a bar for work that is done from 0 to 1.
func (p *progress) share(what string, done float64) {
	p.show(fmt.Sprintf("%s %s %3.0f%%", what, bar(done), 100*done))
}

// sayf writes a line that stays.
func (p *progress) sayf(format string, args ...any) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.erase()
	fmt.Fprintln(p.out, stripControls(fmt.Sprintf(format, args...)))
}

// clear must come before anything else is printed.
func (p *progress) clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.erase()
}

func (p *progress) erase() {
	if p.drawn {
		fmt.Fprint(p.out, "\r", ansi.EraseLineRight)
		p.drawn = false
	}
}

func bar(done float64) string {
	const width = 20
	filled := int(min(max(done, 0), 1) * width)
	return "[" + strings.Repeat("#", filled) + strings.Repeat(".", width-filled) + "]"
}
