package inventory

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"strings"
	"unicode"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

func defaultRadio() Radio {
	return Radio{
		Model: scenario.Radio{Profile: scenario.Dot11g},
		Mode:  IBSS, Interface: "wlan0", SSID: "meshctl", BSSID: "02:ca:fe:00:00:01", Channel: 1,
	}
}

// readRadio lays a profile's name, or a mapping, over base.
func readRadio(v yamlfile.Value, base Radio) Radio {
	if !v.Empty() && !v.IsMapping() {
		base.Model = notation.Radio(base.Model, v, nil)
		return base
	}
	fields := v.Fields("profile", "settings", "mode", "interface", "ssid", "bssid", "channel", "country", "tx_power", "data_rate", "basic_rate")
	radio := Radio{
		Mode:      yamlfile.Read(fields.Get("mode"), base.Mode, oneOf(IBSS, MeshPoint, Untouched)),
		Interface: yamlfile.Read(fields.Get("interface"), base.Interface, parseInterface),
		SSID:      yamlfile.Read(fields.Get("ssid"), base.SSID, parseSSID),
		BSSID:     yamlfile.Read(fields.Get("bssid"), base.BSSID, parseBSSID),
		Channel:   yamlfile.Read(fields.Get("channel"), base.Channel, parseChannel),
		Country:   yamlfile.Read(fields.Get("country"), base.Country, parseCountry),
		TxPower:   yamlfile.Read(fields.Get("tx_power"), base.TxPower, ParseTxPower),
		AutoRate:  base.AutoRate, OwnBasicRate: base.OwnBasicRate,
	}
	radio.readModel(base.Model, fields)
	return radio
}

var (
	validInterface = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,14}$`)
	validCountry   = regexp.MustCompile(`^([A-Za-z]{2}|00)$`)
)

func parseInterface(text string) (string, error) {
	if !validInterface.MatchString(text) {
		return "", fmt.Errorf("%q cannot be an interface; write its name as `iw dev` shows it, like wlan0", text)
	}
	return text, nil
}

func parseSSID(text string) (string, error) {
	if len(text) > 32 || strings.ContainsFunc(text, unicode.IsControl) {
		return "", fmt.Errorf("%q cannot be a network's name; use up to 32 bytes of plain text", text)
	}
	return text, nil
}

func parseBSSID(text string) (string, error) {
	mac, err := net.ParseMAC(text)
	if err != nil || len(mac) != 6 || mac[0]&1 != 0 || string(mac) == string(make([]byte, 6)) {
		return "", fmt.Errorf("%q is not a unicast MAC address; write one like 02:ca:fe:00:00:01", text)
	}
	return mac.String(), nil
}

func parseChannel(text string) (int, error) {
	if megahertz, err := notation.Whole(2412, 5885, "mhz")(text); err == nil {
		return 0, fmt.Errorf("%d is a frequency in MHz, not a channel; write the channel's number, as `iw list` shows it in brackets", megahertz)
	}
	channel, err := notation.Whole(1, 177)(text)
	if err != nil || channel > 14 && channel < 32 {
		return 0, fmt.Errorf("%q is not a Wi-Fi channel; use 1 to 14 at 2.4 GHz, or 32 to 177 at 5 GHz", text)
	}
	return channel, nil
}

func parseCountry(text string) (string, error) {
	if !validCountry.MatchString(text) {
		return "", fmt.Errorf("%q is not a country code; write two letters, like DE", text)
	}
	return strings.ToUpper(text), nil
}

// ParseTxPower reads a transmit power, in dBm.
func ParseTxPower(text string) (mesh.Signal, error) {
	power, err := notation.Number[mesh.Signal](0, scenario.MaxTxPower, "dbm")(text)
	if err == nil && !power.Known() {
		return 0, errors.New("0 dBm cannot be asked for; use 1 for the least power, or remove the key to leave it as it is")
	}
	return power, err
}
