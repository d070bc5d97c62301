package provision

import (
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/testenv"
)

// The instances are as `systemd-escape --path` prints them. A port with none can have no login prompt of its name.
var gettyInstances = map[string]string{
	"/dev/ttyAMA0": "ttyAMA0",
	"/dev/serial/by-id/usb-FTDI_x-if00-port0":                  `serial-by\x2did-usb\x2dFTDI_x\x2dif00\x2dport0`,
	"/dev/serial/by-path/pci-0000:00:1d.0-usb-0:1.2:1.0-port0": `serial-by\x2dpath-pci\x2d0000:00:1d.0\x2dusb\x2d0:1.2:1.0\x2dport0`,
	"/dev/pts/3":                      "pts-3",
	"/dev/.my port@é":                 `\x2emy\x20port\x40\xc3\xa9`,
	`/dev/%n$HOME"'\`:                 `\x25n\x24HOME\x22\x27\x5c`,
	"/dev/" + strings.Repeat("-", 60): "",
	"/run/my-port":                    "",
}

func provisionWithPort(t *testing.T, port string) (dir string) {
	inv, _ := kit(t, "nodes: [{name: n1, serial: {port: /dev/ttyUSB0, node_port: "+strconv.Quote(port)+"}}]")
	dir = t.TempDir()
	must(Write(dir, inv, "n1", Options{}))
	return dir
}

func conflicts(dir string) (units []string) {
	for line := range strings.Lines(read(dir, "meshagent.service")) {
		if unit, found := strings.CutPrefix(line, "Conflicts="); found {
			units = append(units, strings.TrimSpace(unit))
		}
	}
	return units
}

func TestTheUnitConflictsWithThePortsLoginPrompt(t *testing.T) {
	for port, instance := range gettyInstances {
		var want []string
		if instance != "" {
			want = []string{"serial-getty@" + instance + ".service"}
		}
		testenv.Equal(t, port, conflicts(provisionWithPort(t, port)), want)
	}
	testenv.Equal(t, "serial0", conflicts(provisionWithPort(t, "/dev/serial0")),
		[]string{"serial-getty@ttyS0.service", "serial-getty@ttyAMA0.service", "serial-getty@ttyAMA10.service"})
}

func TestSystemdReadsTheUnitAsMeant(t *testing.T) {
	escape, analyze := testenv.Program(t, "systemd-escape", "systemd"), testenv.Program(t, "systemd-analyze", "systemd")
	for port, instance := range gettyInstances {
		if instance != "" {
			got := must(exec.Command(escape, "--path", strings.TrimPrefix(port, "/dev")).Output())
			testenv.Equal(t, "systemd-escape of "+port, string(got), instance+"\n")
		}
		dir := provisionWithPort(t, port)
		unit := filepath.Join(dir, "meshagent.service")
		write(unit, strings.Replace(read(unit), "/usr/local/bin/meshagent", "/bin/sh", 1)) // verify wants a program that is there
		verify := exec.Command(analyze, "verify", "--man=no", unit)
		verify.Env = []string{"SYSTEMD_UNIT_PATH=" + dir + ":", "XDG_RUNTIME_DIR=" + dir, "SYSTEMD_LOG_LEVEL=debug"} // to have it print the unit
		said, err := verify.CombinedOutput()
		if err != nil || strings.Contains(string(said), unit+":") {
			t.Errorf("%s: systemd-analyze complains (%v):\n%s", port, err, said)
		} else if !strings.Contains(string(said), "Environment: NODE_PORT="+port+"\n") {
			t.Errorf("systemd does not read the port as %s from:\n%s", port, read(unit))
		}
	}
}
