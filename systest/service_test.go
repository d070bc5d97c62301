//go:build system && linux

package systest

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/testenv"
	"github.com/meshctl/meshctl/internal/world/nullmodem"
)

var platforms = flag.Bool("platforms", false, "run the tests that need systemd and sshd, as scripts/platforms does")

func needPlatforms(t *testing.T) {
	if !*platforms {
		t.Skip("scripts/platforms runs this")
	}
}

const systemdInit = guestStart + `ip addr add 10.0.2.15/24 dev eth0; ip link set eth0 up
exec /lib/systemd/systemd
`

// systemdImage is this machine's systemd, with udev, the journal and a login prompt on the console.
func systemdImage(t *testing.T) image {
	root := newImage(t, systemdInit)
	for _, program := range []string{"systemctl", "journalctl", "systemd-analyze", "udevadm", "agetty"} {
		path := testenv.Program(t, program, "systemd, udev or util-linux")
		root.borrow(t, path, path)
	}
	for _, program := range []string{"systemd", "systemd-executor", "systemd-journald", "systemd-udevd", "system-generators/systemd-getty-generator"} {
		path := "/lib/systemd/" + program
		if _, err := os.Stat(path); err == nil { // the executor came with systemd 255
			root.borrow(t, path, path)
		}
	}
	root.copyFolder(t, "lib/systemd/system", "/lib/systemd/system")
	output(t, exec.Command("find", filepath.Join(root.dir, "lib/systemd/system"), "-path", "*.wants/*",
		"!", "-name", "*udev*", "!", "-name", "*journald*", "!", "-name", "getty.target", "-delete"))
	for place, text := range map[string]string{
		"lib/udev/rules.d/99-systemd.rules": string(readFile(t, "/lib/udev/rules.d/99-systemd.rules")),
		"etc/os-release":                    "ID=test\n",
		"etc/machine-id":                    strings.Repeat("1", 32) + "\n",
		"etc/passwd":                        "root:x:0:0::/:/bin/sh\n",
		"etc/shell":                         guestShell,
		"etc/systemd/system/shell.service":  "[Unit]\nAfter=multi-user.target\n[Service]\nExecStart=/bin/sh /etc/shell\n",
		"etc/systemd/system/graphical.target.d/shell.conf": "[Unit]\nWants=shell.service\n",
	} {
		root.put(t, place, []byte(text))
	}
	return root
}

// TestAsAService boots a card that install.sh prepared. Its node has the broker, and the console's UART too.
func TestAsAService(t *testing.T) {
	needPlatforms(t)
	line, err := nullmodem.New(nullmodem.Config{Dir: t.TempDir()})
	must(t, err)
	t.Cleanup(func() { must(t, line.Close()) })
	c := newController(t, fmt.Sprintf(`version: 1
kind: physical
broker: {listen: "%s"}
radio: {mode: ibss, channel: 6}
nodes: [{name: n1, serial: {port: %q, node_port: /dev/ttyS0}}]
`, brokerAddress, line.ControllerPath))
	c.do(t, "provision n1 --out n1 --broker tcp://"+guestBroker)
	c.write(t, "n1/meshagent", string(readFile(t, built("meshagent"))))
	root := systemdImage(t)
	root.copyFolder(t, "n1", filepath.Join(c.dir, "n1"))
	output(t, exec.Command("env", "DESTDIR="+root.dir, "sh", filepath.Join(c.dir, "n1", "install.sh")))
	daemon(t, c.command("up"))
	m := boot(t, root, line.NodePath, 1)
	m.showJournalOnFailure(t)
	property := func(unit, name string) string {
		return strings.TrimSpace(m.do(t, "systemctl --no-pager show --value -p %s %s", name, unit))
	}
	installed := func() string { return m.do(t, "/usr/local/bin/meshagent --version") }
	checkLoginStopped := func() {
		t.Helper()
		if said := m.do(t, "systemd-analyze verify /etc/systemd/system/meshagent.service"); said != "" {
			t.Errorf("systemd-analyze says:\n%s", said)
		}
		if state := property("serial-getty@ttyS0", "ActiveState"); state != "inactive" {
			t.Errorf("the login prompt is %s", state)
		}
	}

	t.Log("it starts at boot, in place of the login prompt")
	c.awaitReady(t)
	contains(t, property("getty.target", "Wants"), "serial-getty@ttyS0.service")
	checkLoginStopped()

	t.Log("a deploy and its ways back need no restart")
	first := property("meshagent", "MainPID")
	contains(t, c.deploy(t, "n1", "--within 5s --agent "+built("hang"), "went_back").Error, "not confirmed within 5s")
	contains(t, c.deploy(t, "n1", "--agent "+built("plainradio"), "went_back").Error, "the new agent ended")
	contains(t, installed(), "v99.0.0 ")
	c.deploy(t, "n1", "--agent "+built("meshagent-next"), "updated")
	contains(t, installed(), nextVersion)
	if now := property("meshagent", "MainPID"); now != first {
		t.Errorf("the service's process was %s, and is %s", first, now)
	}

	t.Log("a restart during a probation brings back the installed agent, and leaves no other")
	deploying := c.launchUntil(t, "deploy n1 --json --agent "+built("hang"), "the probation", func(*process) bool {
		_, onProbation := m.try(t, "ls -l /proc/*/exe | grep -q meshagent.n1.new")
		return onProbation
	})
	m.do(t, "systemctl restart meshagent")
	outcomeOf(t, deploying, "went_back")
	if processes := m.do(t, "cat /sys/fs/cgroup/system.slice/meshagent.service/cgroup.procs"); strings.TrimSpace(processes) != property("meshagent", "MainPID") {
		t.Errorf("the service has the processes %q", processes)
	}

	t.Log("a crash is followed by a restart, and a stop by the radio as it was")
	m.do(t, "kill -KILL %s", property("meshagent", "MainPID"))
	poll(t, "a restart", func() bool { return property("meshagent", "NRestarts") == "1" })
	c.awaitReady(t)
	contains(t, m.do(t, "systemctl stop meshagent; iw dev wlan0 info; journalctl --no-pager -u meshagent"), "type managed", "restored what an agent")
	if result := property("meshagent", "Result"); result != "success" {
		t.Errorf("it stopped with %s", result)
	}

	t.Log("install.sh takes the port from a login prompt, even by a link to it, and the node can be reached there")
	const link = `/dev/serial/by-path/pci-0000:00:1d.0-usb-0:1.2:1.0-port0 %n $HOME "`
	inventory := string(readFile(t, filepath.Join(c.dir, "inventory.yaml")))
	c.write(t, "inventory.yaml", strings.Replace(inventory, "/dev/ttyS0", "'"+link+"'", 1))
	c.do(t, "provision n1 --out n1 --broker tcp://"+guestBroker)
	for _, name := range []string{"meshagent.yaml", "meshagent.service"} {
		m.do(t, "echo %x | xxd -r -p >/n1/%s", readFile(t, filepath.Join(c.dir, "n1", name)), name)
	}
	m.do(t, "mkdir -p /dev/serial/by-path && ln -s ../../ttyS0 '%s'", link)
	m.do(t, "systemctl start serial-getty@ttyS0 && ip link set eth0 down && sh /n1/install.sh")
	checkLoginStopped()
	poll(t, "n1 on its serial line", func() bool {
		n1 := c.status(t).Nodes[0]
		return n1.Via == "serial" && n1.Version == presentVersion
	})
	c.awaitReady(t)
}

// consoleLog returns a file to stand for a console that no node uses. A test that fails shows it.
func consoleLog(t *testing.T) (path string) {
	path = filepath.Join(t.TempDir(), "console")
	writeFile(t, path, nil)
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("the console showed:\n%s", readFile(t, path))
		}
	})
	return path
}

func (m *machine) showJournalOnFailure(t *testing.T) {
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(m.try(t, "journalctl --no-pager -n 80"))
		}
	})
}
