package wlan

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/meshctl/meshctl/internal/mesh"
)

func TestChannels(t *testing.T) {
	for number, mhz := range map[int]int{1: 2412, 6: 2437, 13: 2472, 14: 2484, 36: 5180, 177: 5885} {
		if frequency(number) != mhz || channel(mhz) != number {
			t.Errorf("channel %d is at %d MHz, and %d MHz is channel %d", number, frequency(number), mhz, channel(mhz))
		}
	}
}

func TestFindManager(t *testing.T) {
	type files = map[string]string
	for _, c := range []struct {
		name, want string
		files      files
	}{
		{"nothing runs", "", files{"var/run/wpa_supplicant/wlan0": "", "run/NetworkManager/devices/3": "managed=true"}},
		{"for another interface", "", files{"proc/7/cmdline": "/sbin/wpa_supplicant -i wlan1"}},
		{"by its arguments", "wpa_supplicant", files{"proc/7/cmdline": "/sbin/wpa_supplicant -B -iwlan0"}},
		{"by its socket", "hostapd", files{"proc/7/cmdline": "hostapd /etc/ap.conf", "var/run/hostapd/wlan0": ""}},
		{"told to let go", "", files{"proc/7/cmdline": "/usr/sbin/NetworkManager", "run/NetworkManager/devices/3": "[device]\nmanaged=false"}},
		{"behind its helper", "NetworkManager", files{
			"proc/7/cmdline": "/usr/sbin/NetworkManager", "run/NetworkManager/devices/3": "[device]\nmanaged=true",
			"proc/8/cmdline": "wpa_supplicant -u", "var/run/wpa_supplicant/wlan0": "",
		}},
		{"OpenWrt with the radio off", "", files{"proc/7/cmdline": "/sbin/netifd", "proc/8/cmdline": "hostapd -g x"}},
		{"OpenWrt with an access point", "netifd", files{"proc/7/cmdline": "/sbin/netifd", "proc/8/cmdline": "hostapd -g x", "var/run/hostapd/wlan0": ""}},
	} {
		root := fstest.MapFS{}
		for path, text := range c.files {
			root[path] = &fstest.MapFile{Data: []byte(strings.ReplaceAll(text, " ", "\x00"))}
		}
		if got, _ := findManager(root, "wlan0", 3); got.program != c.want {
			t.Errorf("%s: found %q, want %q", c.name, got.program, c.want)
		}
	}
}

func TestSignalsAreOnlyOfStationsStillThere(t *testing.T) {
	all := neighbours{known: map[mesh.Addr]neighbour{}}
	for addr := range mesh.Addr(4) {
		if !all.learn(addr, mac{5: byte(addr)}) || all.learn(addr, mac{5: byte(addr)}) {
			t.Errorf("neighbour %d should be entered once", addr)
		}
	}
	if !all.learn(3, mac{5: 9}) {
		t.Error("a neighbour with a new radio was not entered again")
	}
	got := all.signals([]*wifi.StationInfo{
		{HardwareAddr: []byte{5: 0}, Signal: -50},
		{HardwareAddr: []byte{5: 1}, Signal: -60, Inactive: time.Minute},
		{HardwareAddr: []byte{5: 2}}, // its driver gives none
		{HardwareAddr: []byte{5: 9}, Signal: -70},
	})
	if want := (map[mesh.Addr]mesh.Signal{0: -50, 3: -70}); !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRestoreLeavesAloneWhatItCannotTrust(t *testing.T) {
	for text, wantErr := range map[string]bool{
		`{"format": 1, "epoch": "before a reboot", "index": 2147483647, "was_up": false}`: false,
		`{"format": 2}`: true,
		`{"form`:        true,
	} {
		path := filepath.Join(t.TempDir(), "changes.json")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if restored, err := Restore(path); restored || (err != nil) != wantErr {
			t.Errorf("%s: restored %v, %v", text, restored, err)
		}
		if restored, err := Restore(path); restored || err != nil {
			t.Errorf("%s, the second time: restored %v, %v", text, restored, err)
		}
	}
}
