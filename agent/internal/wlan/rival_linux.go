package wlan

import (
	"io/fs"
	"path"
	"slices"
	"strconv"
	"strings"
)

// rival is a program that manages Wi-Fi interfaces, with the way to make it let one go.
type rival struct{ program, advice string }

func (r rival) remedy(name string) string { return strings.ReplaceAll(r.advice, "IFACE", name) }

// In order of blame: the first two drive the last two.
var rivals = []rival{
	{"NetworkManager", "run `nmcli device set IFACE managed no` on the node, or its install.sh, which makes that last"},
	{"netifd", "disable the wifi-iface of IFACE in /etc/config/wireless and run `wifi`"},
	{"hostapd", "stop hostapd for IFACE"},
	{"wpa_supplicant", "run `wpa_cli -i IFACE terminate` on the node, and keep it from starting for IFACE"},
}

// findRival looks through a root file system for a running program that has claimed the interface.
func findRival(root fs.FS, name string, index int) (rival, bool) {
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
	for _, r := range rivals {
		claimed := claims(r.program)
		switch r.program {
		case "NetworkManager":
			state, _ := fs.ReadFile(root, "run/NetworkManager/devices/"+strconv.Itoa(index))
			claimed = strings.Contains(string(state), "managed=true")
		case "netifd":
			claimed = claims("hostapd") || claims("wpa_supplicant")
		}
		if claimed && running[r.program] != nil {
			return r, true
		}
	}
	return rival{}, false
}
