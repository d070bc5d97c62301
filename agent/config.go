package agent

import (
	"errors"
	"fmt"
	"log"
	"net"
	"net/netip"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/agent/internal/wlan"
	bridge "github.com/meshctl/meshctl/firmware-bridge"
	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// configVersion is the newest format of meshagent.yaml that this release reads.
const configVersion = 1

// Config is a node's meshagent.yaml, with what the program that runs it may choose.
type Config struct {
	// StateDir keeps journals and the session across restarts. LoadConfig sets it to "state" beside the file.
	StateDir string
	// Deployable lets `meshctl deploy` replace the running program, which is then started again with the same arguments.
	Deployable bool
	// Log takes a line for each change in the agent's health. Nil means the standard logger.
	Log *log.Logger

	name         mesh.Name
	address      netip.Prefix // the node's, with the length of the kit's subnet
	key          control.PublicKey
	broker       *mqtt.Config
	serial       *bridge.Port
	radio        wlan.Settings
	sensitivity  mesh.Signal
	tun          string
	protocol     routing.Name
	parameters   param.Values
	journalLimit int64
}

// LoadConfig reads a file that `meshctl provision` wrote, and the secrets that it names.
// Its error has a line for each fault.
func LoadConfig(path string) (Config, error) {
	data, err := yamlfile.ReadFile(path, yamlfile.MaxSize)
	if err != nil {
		return Config{}, err
	}
	return parseConfig(path, data)
}

// guardedKey matches a key behind "#+ ". The first release refuses a key that it does not know, and takes
// this for a comment, so that `deploy` can put it back on any node.
var guardedKey = regexp.MustCompile(`(?m)^( *)#\+ ((?:data_rate|basic_rate|all_rates_basic):)`)

func parseConfig(path string, data []byte) (Config, error) {
	text, err := yamlfile.Decode(path, data)
	if err != nil {
		return Config{}, err
	}
	doc, err := yamlfile.Parse(path, []byte(guardedKey.ReplaceAllString(text, "$1$2")))
	if err != nil {
		return Config{}, err
	}
	return readConfig(doc)
}

func readConfig(doc *yamlfile.Document) (Config, error) {
	var report yamlfile.Report
	if nodes := doc.Root(&report).Peek("nodes"); nodes.Present() {
		nodes.Errorf("this is an inventory or a plan; `meshctl provision NODE --out DIR` writes a node's own file")
		return Config{}, report.Err()
	}
	top := doc.Open(&report, configVersion,
		"name", "address", "public_key", "broker", "serial", "radio", "tun", "protocol", "parameters", "journal_limit")
	c := Config{
		name:         yamlfile.Read(top.Get("name").Required(), "", notation.Name),
		address:      yamlfile.Read(top.Get("address").Required(), netip.Prefix{}, parseAddress),
		key:          yamlfile.Read(top.Get("public_key").Required(), control.PublicKey{}, parseKey),
		broker:       readBroker(top.Get("broker")),
		serial:       readSerial(top.Get("serial")),
		tun:          yamlfile.Read(top.Get("tun"), "meshctl0", parseInterface),
		protocol:     yamlfile.Read(top.Get("protocol"), protocols.Default, protocols.Parse),
		journalLimit: yamlfile.Read(top.Get("journal_limit"), 0, parseSize),
	}
	c.readRadio(top.Get("radio").Required())
	c.parameters = notation.Settings(top.Get("parameters").Entries(), func(values param.Values) error {
		_, err := protocols.Configure(c.protocol, values)
		return err
	})
	if c.broker == nil && c.serial == nil {
		top.Errorf("no controller could reach this node; give it a broker, a serial port, or both")
	}
	dir, err := filepath.Abs(filepath.Dir(top.Place().Path))
	if err := errors.Join(report.Err(), err); err != nil {
		return Config{}, err
	}
	c.StateDir = filepath.Join(dir, "state")
	return c, nil
}

func readBroker(v yamlfile.Value) *mqtt.Config {
	if !v.Present() {
		return nil
	}
	fields := v.Fields("url", "lab", "username", "password_file", "tls")
	tls := fields.Get("tls").Fields("ca", "cert", "key")
	config, err := mqtt.Config{
		URL:      fields.Get("url").Required().Text(""),
		Lab:      yamlfile.Read(fields.Get("lab").Required(), "", notation.Name),
		Username: fields.Get("username").Text(""),
	}.Load(mqtt.Files{
		Password: fields.Get("password_file").Path(),
		CA:       tls.Get("ca").Path(), Cert: tls.Get("cert").Path(), Key: tls.Get("key").Path(),
	})
	if err != nil {
		v.Errorf("%v", err)
	}
	return &config
}

func readSerial(v yamlfile.Value) *bridge.Port {
	if !v.Present() {
		return nil
	}
	fields := v.Fields("port", "baud")
	return &bridge.Port{
		Path: fields.Get("port").Required().Path(),
		Baud: yamlfile.Read(fields.Get("baud"), 0, notation.Whole(1200, 12_000_000)),
	}
}

// readRadio checks only the form of what the kernel will judge.
func (c *Config) readRadio(v yamlfile.Value) {
	fields := v.Fields("mode", "interface", "ssid", "bssid", "channel", "country", "tx_power", "sensitivity",
		"data_rate", "basic_rate", "all_rates_basic")
	c.sensitivity = yamlfile.Read(fields.Get("sensitivity"), -82, notation.Number[mesh.Signal](-150, 0, "dbm"))
	c.radio = wlan.Settings{
		Interface: yamlfile.Read(fields.Get("interface").Required(), "", parseInterface),
		Mode: yamlfile.Read(fields.Get("mode").Required(), wlan.Untouched, func(text string) (wlan.Mode, error) {
			return param.ParseChoice(text, []wlan.Mode{wlan.IBSS, wlan.MeshPoint, wlan.Untouched})
		}),
		SSID:    yamlfile.Read(fields.Get("ssid"), "", parseSSID),
		BSSID:   yamlfile.Read(fields.Get("bssid"), nil, parseBSSID),
		Channel: yamlfile.Read(fields.Get("channel"), 0, notation.Whole(1, 177)),
		Country: strings.ToUpper(fields.Get("country").Text("")),
		TxPower: yamlfile.Read(fields.Get("tx_power"), 0, notation.Number[mesh.Signal](0, scenario.MaxTxPower, "dbm")),
		// A file that names no rates leaves them to the driver, so that a new agent cuts none of a kit's long links.
		DataRate:      yamlfile.Read(fields.Get("data_rate"), scenario.AutoRate, parseRate(scenario.AutoRate)),
		BasicRate:     yamlfile.Read(fields.Get("basic_rate"), 0, parseRate()),
		AllRatesBasic: yamlfile.Read(fields.Get("all_rates_basic"), false, param.ParseBool),
	}
	for _, key := range map[wlan.Mode][]string{wlan.IBSS: {"ssid", "bssid", "channel"}, wlan.MeshPoint: {"ssid", "channel"}}[c.radio.Mode] {
		fields.Get(key).Required()
	}
}

// parseRate returns a parser of the rates of 802.11b and 802.11g, and of some more.
func parseRate(more ...scenario.BitRate) func(string) (scenario.BitRate, error) {
	rates := slices.Concat(scenario.DSSSRates(), scenario.OFDMRates(), more)
	return func(text string) (scenario.BitRate, error) {
		var names []string
		for _, rate := range rates {
			if names = append(names, rate.String()); strings.EqualFold(text, rate.String()) {
				return rate, nil
			}
		}
		return 0, fmt.Errorf("%q is not a rate; use one of %s (Mbit/s, without the unit)", text, textfmt.List(names))
	}
}

func parseAddress(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	if err != nil || !prefix.Addr().Is4() || !mesh.AddrFrom(prefix.Addr()).IsUnicast() || prefix.Bits() < 8 || prefix.Bits() > 30 {
		return netip.Prefix{}, fmt.Errorf("%q is not a node's address with a subnet from /8 to /30; write one like 10.77.0.1/24", text)
	}
	return prefix, nil
}

func parseKey(text string) (key control.PublicKey, err error) {
	err = key.UnmarshalText([]byte(text))
	return key, err
}

func parseInterface(text string) (string, error) {
	const longest = 15
	if len(text) > longest || strings.ContainsAny(text, "/:% ") || strings.Trim(text, ".") == "" || yamlfile.Printable(text) != text {
		return "", fmt.Errorf("%q cannot be an interface; use a name of up to %d characters, like wlan0", text, longest)
	}
	return text, nil
}

func parseSSID(text string) (string, error) {
	if len(text) > 32 {
		return "", fmt.Errorf("%q is longer than a network's name can be; use up to 32 bytes", text)
	}
	return text, nil
}

func parseBSSID(text string) (net.HardwareAddr, error) {
	if mac, err := net.ParseMAC(text); err == nil && len(mac) == 6 {
		return mac, nil
	}
	return nil, fmt.Errorf("%q is not a MAC address; write one like 02:ca:fe:00:00:01", text)
}

// parseSize reads a whole number of bytes, KiB, MiB or GiB.
func parseSize(text string) (int64, error) {
	const least, most = 64 << 10, 1 << 40
	for shift, unit := range []string{"b", "kib", "mib", "gib"} {
		if count, err := notation.Whole[uint64](0, most>>(10*shift), unit)(text); err == nil && count<<(10*shift) >= least &&
			(shift == 0 || strings.HasSuffix(strings.ToLower(text), unit)) {
			return int64(count << (10 * shift)), nil
		}
	}
	return 0, fmt.Errorf("%q is not a size from 64 KiB to 1024 GiB; write one like 8 MiB", text)
}
