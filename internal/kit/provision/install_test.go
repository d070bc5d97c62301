package provision

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/agent"
	"github.com/meshctl/meshctl/internal/testenv"
)

const (
	networkManagerSettings = "etc/NetworkManager/conf.d/meshagent.conf"
	networkManagerState    = "var/lib/NetworkManager/NetworkManager.state"
	savedRFKill            = "var/lib/systemd/rfkill/platform-fe300000.mmcnr"
)

// provisioned returns a node's folder, with a stand-in for its agent, at a path that a shell would split.
func provisioned(t *testing.T, radio string) (dir string) {
	inv, _ := kit(t, "nodes: 1\nradio: "+radio)
	dir = filepath.Join(t.TempDir(), "Ann's $kit")
	must(Write(dir, inv, "n1", Options{}))
	write(filepath.Join(dir, "meshagent"), "a program")
	return dir
}

func card(t *testing.T, files map[string]string) (root string) {
	root = filepath.Join(t.TempDir(), "a card")
	for name, text := range files {
		write(filepath.Join(root, name), text)
	}
	return root
}

func freshPiCard(t *testing.T) string {
	return card(t, map[string]string{
		"etc/systemd/system/x": "", "etc/NetworkManager/NetworkManager.conf": "",
		networkManagerState: "[main]\nWirelessEnabled=false\n", savedRFKill + ":wlan": "1\n", savedRFKill + ":bluetooth": "1\n",
	})
}

func tryInstall(dir, root string) (said string, err error) {
	cmd := exec.Command("sh", filepath.Join(dir, "install.sh"))
	cmd.Env = append(os.Environ(), "DESTDIR="+root)
	output, err := cmd.CombinedOutput()
	return string(output), err
}

func install(t *testing.T, dir, root string) {
	t.Helper()
	if said, err := tryInstall(dir, root); err != nil {
		t.Fatalf("%v\n%s", err, said)
	}
}

func filesIn(root string) map[string]string {
	files := map[string]string{}
	must(0, fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[name] = read(root, name)
		}
		return err
	}))
	return files
}

func TestInstallIntoAnImage(t *testing.T) {
	dir := provisioned(t, "{}")
	for _, system := range []struct{ mark, program, service string }{
		{"etc/openwrt_release", "/usr/bin/meshagent", "etc/rc.d/S95meshagent"},
		{"etc/systemd/system/x", "/usr/local/bin/meshagent", "etc/systemd/system/multi-user.target.wants/meshagent.service"},
	} {
		root := card(t, map[string]string{system.mark: ""})
		install(t, dir, root)
		must(agent.LoadConfig(filepath.Join(root, "etc/meshagent", configName)))
		testenv.Equal(t, system.program, read(root, system.program), "a program")
		testenv.Equal(t, "the password's mode", must(os.Stat(filepath.Join(root, "etc/meshagent/broker.password"))).Mode(), 0o600)
		if service := read(root, system.service); !strings.Contains(service, system.program+" --config /etc/meshagent/meshagent.yaml") {
			t.Errorf("the service does not start the program that was installed:\n%s", service)
		}
	}
}

func TestAFreshCardBootsWithItsRadioFree(t *testing.T) {
	root := freshPiCard(t)
	install(t, provisioned(t, "{interface: wlx00c0ca.1-a}"), root)
	files := filesIn(root)
	for name, want := range map[string]string{
		networkManagerSettings: "[device-meshagent]\nmatch-device=interface-name:wlx00c0ca.1-a\nmanaged=0\n",
		networkManagerState:    "[main]\nWirelessEnabled=true\n",
		savedRFKill + ":wlan":  "0\n", savedRFKill + ":bluetooth": "1\n",
	} {
		testenv.Equal(t, name, files[name], want)
	}
}

func TestModeNoneLeavesTheRadioToItsManager(t *testing.T) {
	root := freshPiCard(t)
	write(filepath.Join(root, networkManagerSettings), "from when the node had another mode")
	install(t, provisioned(t, "{mode: none}"), root)
	if files := filesIn(root); files[networkManagerSettings] != "" || files[savedRFKill+":wlan"] != "1\n" {
		t.Errorf("the card has %q", files)
	}
}

func TestAnInstallThatFailsChangesNothing(t *testing.T) {
	root := freshPiCard(t)
	install(t, provisioned(t, "{channel: 1}"), root)
	must(0, os.RemoveAll(filepath.Join(root, filepath.Dir(networkManagerSettings))))
	write(filepath.Join(root, filepath.Dir(networkManagerSettings)), "in the way of the last file to be written")
	before, dir := filesIn(root), provisioned(t, "{channel: 6}")
	write(filepath.Join(dir, "meshagent"), "another program")
	if said, err := tryInstall(dir, root); err == nil || !strings.Contains(said, "nothing has been changed") {
		t.Errorf("%v:\n%s", err, said)
	}
	testenv.Equal(t, "the card", filesIn(root), before)
}

// The stand-in for iw has the lines of `iw phy info`, and the one for sleep plugs the radios in after the first look.
func TestTheInitScriptWaitsForARadioWithTheChannel(t *testing.T) {
	const procd = `procd_open_instance() { :; }; procd_close_instance() { :; }
procd_set_param() { [ "$1 $2" != "command /bin/sh" ] || eval "$4"; }
iw() { if [ $3 = info ]; then cat sys/class/ieee80211/$2; else echo "$2 $5"; touch sys/class/net/$5; fi; }
sleep() { [ -d late ] || exit 0; mv late sys/class/ieee80211; }
. ./meshagent.init; start_service`
	const usable, disabled = "\t\t\t* 2412.0 MHz [1] (20.0 dBm)\n", "\t\t\t* 2412 MHz [1] (disabled)\n"
	for _, c := range []struct{ phy0, phy1, want string }{
		{"\t\t\t* 5180 MHz [36] (23.0 dBm)\n", usable, "phy1 wlan0\n"},
		{"\t\t\t* 5955 MHz [1] (12.0 dBm)\n", usable, "phy1 wlan0\n"},
		{disabled, usable, "phy1 wlan0\n"},
		{usable, usable, "phy0 wlan0\n"},
		{disabled, "", "phy0 wlan0\n"},
		{"\t\t\t* 2462 MHz [11] (20.0 dBm)\n", "", ""},
	} {
		script := read(provisioned(t, "{channel: 1}"), "meshagent.init")
		router := exec.Command("sh", "-c", procd)
		router.Dir = card(t, map[string]string{
			"meshagent.init": strings.ReplaceAll(script, "/sys/", "sys/"), "sys/class/net/lo": "", "late/phy0": c.phy0, "late/phy1": c.phy1,
		})
		testenv.Equal(t, c.phy0+c.phy1, string(must(router.CombinedOutput())), c.want)
	}
}
