package agent

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/testenv"
)

const example = `version: 1
name: n1
address: 10.77.0.1/24
public_key: AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=
serial: {port: /dev/ttyS0}
radio: {interface: wlan0, mode: ibss, ssid: lab, bssid: "02:ca:fe:00:00:01", channel: 6, tx_power: 10 dBm}
protocol: aomdv
parameters: {max_paths: 2}
journal_limit: 8 MiB
`

func parse(text string) (Config, error) {
	return parseConfig("/etc/meshagent/meshagent.yaml", []byte(text))
}

func TestConfig(t *testing.T) {
	c, err := parse(example)
	if err != nil {
		t.Fatal(err)
	}
	if c.StateDir != "/etc/meshagent/state" || c.protocol != "aomdv" || c.parameters["max_paths"] != "2" || c.journalLimit != 8<<20 ||
		c.radio.DataRate != scenario.AutoRate || c.radio.BasicRate != 0 || c.radio.Channel != 6 || c.radio.TxPower != 10 || c.serial.Path != "/dev/ttyS0" || c.broker != nil {
		t.Errorf("read %+v", c)
	}
}

func TestGuardedKeysAreRead(t *testing.T) {
	before, _, _ := strings.Cut(example, "radio:")
	c, err := parse(before + "radio:\r\n  interface: wlan0\r\n  mode: none\r\n  #+ data_rate: auto\r\n  #+ basic_rate: 5.5\r\n  #+ a comment\r\n")
	if err != nil || c.radio.DataRate != scenario.AutoRate || c.radio.BasicRate != 5.5 {
		t.Errorf("read %+v: %v", c.radio, err)
	}
}

func TestConfigFaults(t *testing.T) {
	for _, c := range [][3]string{
		{"version: 1", "version: 2", "version"},
		{"10.77.0.1/24", "10.77.0.1", ":3:10: address: \"10.77.0.1\" is not a node's address with a subnet"},
		{"10.77.0.1/24", "fd00::1/24", "not a node's address"},
		{"AAA=", "", "not a lab's public key"},
		{"serial: {port: /dev/ttyS0}", "", "no controller could reach this node"},
		{"serial: {port: /dev/ttyS0}", "broker: {url: 'tcp://192.0.2.1', lab: lab, username: n1, password_file: gone}", "/etc/meshagent/gone"},
		{"wlan0", "../all", "cannot be an interface"},
		{"mode: ibss", "mode: ibs", `did you mean "ibss"`},
		{", channel: 6", "", "channel"},
		{"02:ca:fe:00:00:01", "02:ca", "not a MAC address"},
		{"ssid: lab", "ssid: " + strings.Repeat("x", 33), "32 bytes"},
		{"channel: 6", "channel: 6, data_rate: 25", "48, 54, auto"},
		{"channel: 6", "channel: 6, basic_rate: auto", "is not a rate"},
		{"max_paths", "max_path", `did you mean "max_paths"`},
		{"8 MiB", "8", "not a size"},
		{"name: n1", "nodes: 4", "this is an inventory"},
	} {
		if _, err := parse(strings.Replace(example, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %q: %v; want %q", c[1], err, c[2])
		}
	}
}

func TestParseSize(t *testing.T) {
	for text, want := range map[string]int64{
		"65536": 64 << 10, "64KiB": 64 << 10, "8 mib": 8 << 20, "2 GiB": 2 << 30,
		"65535": 0, "1025 GiB": 0, "-1": 0, "8 MB": 0, "99999999999999999999 GiB": 0,
	} {
		if got, err := parseSize(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: %d, %v", text, got, err)
		}
	}
}

func FuzzConfig(f *testing.F) {
	f.Add(example)
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "broker") {
			t.Skip("it would read the files that it names")
		}
		if c, err := parse(text); err == nil && (c.name.Validate() != nil || !c.address.Addr().Is4() || c.radio.Interface == "") {
			t.Errorf("it took %+v", c)
		}
	})
}

func TestTheAgentStaysSmall(t *testing.T) {
	imports, err := exec.Command(testenv.Program(t, "go", "golang"), "list", "-deps", "../cmd/meshagent").Output()
	if err != nil {
		t.Fatal(err)
	}
	for _, heavy := range []string{"charmbracelet", "cobra", "gonum", "nats-io"} {
		if strings.Contains(string(imports), heavy) {
			t.Errorf("meshagent imports %s", heavy)
		}
	}
}
