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
)

var networkManager = flag.String("network-manager", "", "the `DIR` in which scripts/platforms has unpacked NetworkManager, wpa_supplicant and D-Bus's system bus")

// recordHolders runs just before the agent does, and notes who has its interface.
const recordHolders = `#!/bin/sh
ls /run/wpa_supplicant >/tmp/holders
nmcli -g GENERAL.STATE device show wlan0 >>/tmp/holders
`

// freshCardImage has Debian's NetworkManager as Raspberry Pi OS ships it (pi-gen, stage2/02-net-tweaks): Wi-Fi is off, and rfkill on.
func freshCardImage(t *testing.T) image {
	root := systemdImage(t)
	root.put(t, "init", []byte(strings.Replace(systemdInit, "exec ", "for switch in /sys/class/rfkill/*/soft; do echo 1 >$switch; done\nexec ", 1)))
	output(t, exec.Command("sh", "-c", `tar -C "$0" -c --exclude=locale --exclude=doc --exclude=man . | tar -C "$1" -x --keep-directory-symlink`, *networkManager, root.dir))
	for _, program := range []string{"usr/sbin/NetworkManager", "usr/bin/nmcli", "sbin/wpa_supplicant"} {
		root.borrow(t, program, filepath.Join(*networkManager, program))
	}
	for _, program := range []string{"dbus-daemon", "busctl"} {
		root.borrow(t, "usr/bin/"+program, testenv.Program(t, program, "dbus or systemd"))
	}
	root.borrow(t, "lib/systemd/systemd-rfkill", "/lib/systemd/systemd-rfkill")
	const systemdPolicy = "/usr/share/dbus-1/system.d/org.freedesktop.systemd1.conf"
	root.put(t, systemdPolicy, readFile(t, systemdPolicy))
	for place, text := range map[string]string{
		"var/lib/NetworkManager/NetworkManager.state": "[main]\nWirelessEnabled=false\n",

		"etc/passwd":                          "root:x:0:0::/:/bin/sh\nmessagebus:x:100:100::/:/bin/false\n",
		"etc/group":                           "root:x:0:\nmessagebus:x:100:\nnetdev:x:101:\n",
		"etc/NetworkManager/conf.d/test.conf": "[main]\nauth-polkit=false\n[keyfile]\nunmanaged-devices=interface-name:eth0;interface-name:wlan2;interface-name:wlan3\n",
		"etc/systemd/system/shell.service.d/a.conf": "[Unit]\nWants=dbus.service wpa_supplicant.service NetworkManager.service\nAfter=NetworkManager.service\n",

		"etc/record-holders":                            recordHolders,
		"etc/systemd/system/meshagent.service.d/a.conf": "[Service]\nExecStartPre=/etc/record-holders\n",
	} {
		root.put(t, place, []byte(text))
	}
	must(t, os.Symlink("../run", filepath.Join(root.dir, "var/run")))
	must(t, os.Chmod(root.dir, 0o755)) // D-Bus drops root
	return root
}

func TestTakingTheRadioFromNetworkManager(t *testing.T) {
	needPlatforms(t)
	if *networkManager == "" {
		t.Skip("scripts/platforms network-manager runs this")
	}
	c := newController(t, fmt.Sprintf("version: 1\nkind: physical\nbroker: {listen: %q}\nradio: {mode: ibss, channel: 6}\nnodes: 1\n", brokerAddress))
	c.do(t, "provision n1 --out n1 --broker tcp://"+guestBroker)
	c.write(t, "n1/meshagent", string(readFile(t, built("meshagent"))))
	root := freshCardImage(t)
	root.copyFolder(t, "n1", filepath.Join(c.dir, "n1"))
	output(t, exec.Command("env", "DESTDIR="+root.dir, "sh", filepath.Join(c.dir, "n1", "install.sh")))
	daemon(t, c.command("up"))
	m := boot(t, root, consoleLog(t), 1)
	m.showJournalOnFailure(t)
	t.Log(m.do(t, "NetworkManager --version"))

	state := func(t *testing.T, device string) string {
		return m.do(t, "nmcli -g GENERAL.STATE device show %s", device)
	}
	uninstall := func(t *testing.T) {
		m.do(t, "systemctl stop meshagent && rm /etc/NetworkManager/conf.d/meshagent.conf && nmcli general reload conf && nmcli device set wlan0 managed yes")
	}
	checkTaken := func(t *testing.T) {
		t.Helper()
		if blocked := m.do(t, "cat /sys/class/net/wlan0/phy80211/rfkill*/soft"); blocked != "0\n" {
			t.Fatal("the radio is blocked")
		}
		contains(t, state(t, "wlan0"), "10 (unmanaged)")
		for _, f := range c.awaitReady(t).Findings {
			if f.Check == "interface_held" || f.Check == "radio" {
				t.Errorf("doctor finds %+v", f)
			}
		}
		contains(t, m.do(t, "iw dev wlan0 info"), "type IBSS")
	}

	t.Run("a card that was prepared before its first boot", checkTaken)

	t.Run("a fresh card that is running", func(t *testing.T) {
		uninstall(t)
		m.do(t, "nmcli radio wifi off")
		poll(t, "the radio to be blocked", func() bool { return m.do(t, "cat /sys/class/net/wlan0/phy80211/rfkill*/soft") == "1\n" })
		m.do(t, "sh /n1/install.sh")
		checkTaken(t)
		m.do(t, "rm /run/NetworkManager/devices/* && systemctl restart NetworkManager") // with what it would know after a reboot
		checkTaken(t)
	})

	t.Run("a radio that is connected, over which ssh came in", func(t *testing.T) {
		uninstall(t)
		m.do(t, "nmcli radio wifi on")
		for device, settings := range map[string]string{"wlan1": "wifi.mode ap wifi.band bg wifi.channel 1", "wlan0": ""} {
			m.do(t, "nmcli connection add type wifi ifname %s con-name %[1]s ssid home ipv4.method link-local ipv6.method disabled %s", device, settings)
		}
		poll(t, "wlan0 to connect", func() bool {
			m.try(t, "nmcli device wifi rescan ifname wlan0")
			return strings.HasPrefix(state(t, "wlan0"), "100 ")
		})

		// wpa_supplicant is slow to let go, and the session is hung up meanwhile.
		m.do(t, "rm /tmp/holders; kill -STOP $(pidof wpa_supplicant); setsid sh /n1/install.sh >/tmp/install.log 2>&1 & script=$!")
		poll(t, "NetworkManager to be told", func() bool { return strings.HasPrefix(state(t, "wlan0"), "10 ") })
		m.try(t, "kill -HUP -$script; sleep 5; kill -CONT $(pidof wpa_supplicant)")
		poll(t, "the agent to start", func() bool {
			_, started := m.try(t, "pidof meshagent")
			return started
		})
		if holders := m.do(t, "cat /tmp/holders"); strings.Contains(holders, "wlan0") || !strings.Contains(holders, "10 (unmanaged)") {
			t.Errorf("as the agent started, wpa_supplicant's interfaces and NetworkManager's state were:\n%s", holders)
		}
		checkTaken(t)
		contains(t, state(t, "wlan1"), "100 (connected)")
	})
}
