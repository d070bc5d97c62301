package wlan

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// manager is an interface manager, such as NetworkManager, with the way to make it let one go.
type manager struct{ program, advice string }

func (m manager) remedy(name string) string { return strings.ReplaceAll(m.advice, "IFACE", name) }

// In order of blame: the first two drive the last two.
var managers = []manager{
	{"NetworkManager", "run `nmcli device set IFACE managed no` on the node, or its install.sh, which makes that last"},
	{"netifd", "disable the wifi-iface of IFACE in /etc/config/wireless and run `wifi`"},
	{"hostapd", "stop hostapd for IFACE"},
	{"wpa_supplicant", "run `wpa_cli -i IFACE terminate` on the node, and keep it from starting for IFACE"},
}

// findManager looks through a root file system for a running program that has claimed the interface.
func findManager(root fs.FS, name string, index int) (manager, bool) {
	commands, _ := fs.Glob(root, "proc/[0-9]*/cmdline")
	running := map[string][]string{}
	for _, file := range commands {
		text, _ := fs.ReadFile(root, file)
		words := strings.Split(string(text), "\x00")
		program := path.Base(words[0])
		running[program] = append(running[program], words...)
	}
	claims := func(program string) bool {
		_, err := fs.Stat(root, path.Join("var/run", program, name))
		return running[program] != nil && (err == nil || slices.Contains(running[program], name) || slices.Contains(running[program], "-i"+name))
	}
	for _, m := range managers {
		claimed := claims(m.program)
		switch m.program {
		case "NetworkManager":
			state, _ := fs.ReadFile(root, "run/NetworkManager/devices/"+strconv.Itoa(index))
			claimed = strings.Contains(string(state), "managed=true")
		case "netifd":
			claimed = claims("hostapd") || claims("wpa_supplicant")
		}
		if claimed && running[m.program] != nil {
			return m, true
		}
	}
	return manager{}, false
}
