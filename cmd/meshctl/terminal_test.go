package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/testenv"
)

// terminal is a tmux server of a test's own, whose one pane runs meshctl in a fresh lab.
type terminal struct {
	t   testing.TB
	dir string
}

func newTerminal(t testing.TB) *terminal {
	testenv.Program(t, "tmux", "tmux")
	term := &terminal{t: t, dir: t.TempDir()}
	term.exec("meshctl", "init")
	return term
}

func (term *terminal) exec(program string, args ...string) string {
	term.t.Helper()
	command := exec.Command(program, args...)
	command.Dir = term.dir
	command.Env = append(os.Environ(), "SHELL=/bin/sh") // tmux would use the login shell, which a service account lacks
	out, err := command.CombinedOutput()
	if err != nil {
		term.t.Fatalf("%s %v: %v\n%s", program, args, err, out)
	}
	return string(out)
}

func (term *terminal) tmux(args ...string) string {
	term.t.Helper()
	return term.exec("tmux", append([]string{"-u", "-f", os.DevNull, "-S", "tmux"}, args...)...)
}

func (term *terminal) write(name, text string) {
	if err := os.WriteFile(filepath.Join(term.dir, name), []byte(text), 0o644); err != nil {
		term.t.Fatal(err)
	}
}

// open starts meshctl. When that ends the pane says how, and then whether the terminal's modes are as they were.
func (term *terminal) open(width, height int, flags string) *terminal {
	term.write("pane.sh", `modes=$(stty -g)
CI= NO_COLOR= COLORTERM=truecolor TERM=xterm-256color sh -c 'echo $$ >pid; exec meshctl `+flags+`'
echo "exit status $?"
until [ "$(stty -g)" = "$modes" ]; do sleep 0.1; done
echo "modes restored"
read -r _`)
	term.tmux("new-session", "-d", "-x", strconv.Itoa(width), "-y", strconv.Itoa(height), "sh pane.sh")
	term.t.Cleanup(func() { term.tmux("kill-server") })
	return term
}

func (term *terminal) pid() int {
	text, _ := os.ReadFile(filepath.Join(term.dir, "pid")) // fails below
	pid, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil {
		term.t.Fatal(err)
	}
	return pid
}

// press takes tmux's names for keys, with spaces between them.
func (term *terminal) press(keys string) *terminal {
	term.t.Helper()
	term.tmux(append([]string{"send-keys", "--"}, strings.Fields(keys)...)...)
	return term
}

func (term *terminal) screen() string { return term.tmux("capture-pane", "-p") }

// sees waits for the screen to match a pattern, and returns the pattern's groups; or else nil.
func (term *terminal) sees(timeout time.Duration, pattern string) (groups []string, screen string) {
	compiled := regexp.MustCompile(pattern)
	for deadline := time.Now().Add(timeout); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		screen = term.screen()
		if groups := compiled.FindStringSubmatch(screen); groups != nil {
			return groups[1:], screen
		}
	}
	return nil, screen
}

func (term *terminal) await(format string, args ...any) []string {
	term.t.Helper()
	pattern := fmt.Sprintf(format, args...)
	groups, screen := term.sees(testenv.Patience, pattern)
	if groups == nil {
		term.t.Fatalf("the screen never matched %s:\n%s", pattern, screen)
	}
	return groups
}

func (term *terminal) awaitRestored() {
	term.t.Helper()
	testenv.Eventually(term.t, "the main screen and its cursor", func() bool {
		return term.tmux("display-message", "-p", "#{alternate_on} #{cursor_flag}") == "0 1\n"
	})
	term.await("modes restored")
}
