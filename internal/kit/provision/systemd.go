package provision

import (
	"strings"

	"github.com/coreos/go-systemd/v22/unit"
)

// longestUnitName is systemd's limit.
const longestUnitName = 255

// Gettys returns the units whose login prompts would read the node's port, as systemd-getty-generator names them.
// On a Raspberry Pi, serial0 is a link to one of three ports.
func (f *folder) Gettys() (units []string) {
	if f.Serial == nil {
		return nil
	}
	device, inDev := strings.CutPrefix(f.Serial.NodePort, "/dev/")
	devices := []string{device}
	if device == "serial0" {
		devices = []string{"ttyS0", "ttyAMA0", "ttyAMA10"}
	}
	for _, device := range devices {
		if name := "serial-getty@" + unit.UnitNamePathEscape(device) + ".service"; inDev && len(name) <= longestUnitName {
			units = append(units, name)
		}
	}
	return units
}

// unitQuote makes printable text one word of a setting, with no escapes or specifiers in it (systemd.syntax(7)).
func unitQuote(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`, `%`, `%%`).Replace(text) + `"`
}
