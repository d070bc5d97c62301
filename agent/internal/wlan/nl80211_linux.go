package wlan

import (
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/wifi"
	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

var errNotWiFi = errors.New("it is not a Wi-Fi interface")

// device is one Wi-Fi interface. The wifi package reads it; the commands that change it are spelt out here.
type device struct {
	index  int
	client reader
	conn   *genetlink.Conn
	family genetlink.Family
	listen func() (eventConn, error)
}

// reader is the part of wifi.Client that a device uses.
type reader interface {
	BSS(*wifi.Interface) (*wifi.BSS, error)
	PHYs() ([]*wifi.PHY, error)
	StationInfo(*wifi.Interface) ([]*wifi.StationInfo, error)
	GetRegulatoryDomain() (*wifi.RegulatoryDomain, error)
	SetRegulatoryRegion(string, wifi.RegulatoryHint) error
	Close() error
}

func openDevice(index int) (d *device, err error) {
	d = &device{index: index, listen: func() (eventConn, error) { return listenToMLME(d.family) }}
	if d.client, err = wifi.New(); err != nil {
		return nil, errNotWiFi // a kernel without cfg80211
	}
	if d.conn, err = genetlink.Dial(nil); err != nil {
		return nil, errors.Join(err, d.client.Close())
	}
	if d.family, err = d.conn.GetFamily(unix.NL80211_GENL_NAME); err == nil {
		_, err = d.state()
	}
	if err != nil {
		d.close()
		return nil, err
	}
	return d, nil
}

func (d *device) close() { _ = errors.Join(d.client.Close(), d.conn.Close()) } // nothing is buffered

type attributes = netlink.AttributeEncoder

func (d *device) ask(command uint8, flags netlink.HeaderFlags, fill func(*attributes)) ([]genetlink.Message, error) {
	encoder := netlink.NewAttributeEncoder()
	encoder.Uint32(unix.NL80211_ATTR_IFINDEX, uint32(d.index))
	if fill != nil {
		fill(encoder)
	}
	data, err := encoder.Encode()
	if err != nil {
		return nil, err
	}
	message := genetlink.Message{Header: genetlink.Header{Command: command, Version: d.family.Version}, Data: data}
	return d.conn.Execute(message, d.family.ID, netlink.Request|flags)
}

func (d *device) do(command uint8, fill func(*attributes)) error {
	_, err := d.ask(command, netlink.Acknowledge, fill)
	return err
}

func (d *device) state() (*wifi.Interface, error) {
	replies, err := d.ask(unix.NL80211_CMD_GET_INTERFACE, 0, nil)
	if errors.Is(err, unix.ENODEV) {
		return nil, errNotWiFi
	} else if err != nil {
		return nil, err
	}
	all, err := wifi.ParseInterfaces(replies)
	if err != nil || len(all) != 1 {
		return nil, errors.Join(errNotWiFi, err)
	}
	return all[0], nil
}

// phy returns nil if the driver's abilities cannot be read. Trying is then the only way to learn them.
func (d *device) phy(state *wifi.Interface) *wifi.PHY {
	all, _ := d.client.PHYs()
	if i := slices.IndexFunc(all, func(phy *wifi.PHY) bool { return phy.Index == state.PHY }); i >= 0 {
		return all[i]
	}
	return nil
}

func (d *device) setType(kind wifi.InterfaceType) error {
	return d.do(unix.NL80211_CMD_SET_INTERFACE, func(a *attributes) { a.Uint32(unix.NL80211_ATTR_IFTYPE, uint32(kind)) })
}

func (d *device) join(s Settings) error {
	if s.Mode == IBSS {
		return d.do(unix.NL80211_CMD_JOIN_IBSS, func(a *attributes) {
			a.Bytes(unix.NL80211_ATTR_SSID, []byte(s.SSID))
			a.Bytes(unix.NL80211_ATTR_MAC, s.BSSID)
			a.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(frequency(s.Channel)))
			a.Flag(unix.NL80211_ATTR_FREQ_FIXED, true)
			putRates(a, s.BasicRate, true)
		})
	}
	return d.do(unix.NL80211_CMD_JOIN_MESH, func(a *attributes) {
		a.Bytes(unix.NL80211_ATTR_MESH_ID, []byte(s.SSID))
		a.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, uint32(frequency(s.Channel)))
		putRates(a, s.BasicRate, s.AllRatesBasic)
		a.Nested(unix.NL80211_ATTR_MESH_CONFIG, func(config *attributes) error {
			config.Uint8(unix.NL80211_MESHCONF_FORWARDING, 0)
			config.Uint8(unix.NL80211_MESHCONF_NOLEARN, 1) // or 802.11s would look for paths of its own
			return nil
		})
	})
}

// putRates adds the rate of broadcasts to a join, unless that is zero.
func putRates(a *attributes, basic scenario.BitRate, allRatesBasic bool) {
	if basic == 0 {
		return
	}
	a.Uint32(unix.NL80211_ATTR_MCAST_RATE, uint32(10*basic))
	if allRatesBasic {
		a.Bytes(unix.NL80211_ATTR_BSS_BASIC_RATES, inHalfMegabits(basic.Family()...))
	}
}

func inHalfMegabits(rates ...scenario.BitRate) (encoded []byte) {
	for _, rate := range rates {
		encoded = append(encoded, byte(2*rate))
	}
	return encoded
}

// setRateMask holds unicasts in a channel's band to one rate, or with AutoRate allows every rate in every band.
func (d *device) setRateMask(channel int, rate scenario.BitRate) error {
	return d.do(unix.NL80211_CMD_SET_TX_BITRATE_MASK, func(a *attributes) {
		a.Nested(unix.NL80211_ATTR_TX_RATES, func(bands *attributes) error {
			band := uint16(unix.NL80211_BAND_2GHZ)
			if (health.Cell{Channel: channel}).Is5GHz() {
				band = unix.NL80211_BAND_5GHZ
			}
			if rate != scenario.AutoRate {
				bands.Nested(band, func(mask *attributes) error {
					mask.Bytes(unix.NL80211_TXRATE_LEGACY, inHalfMegabits(rate))
					return nil
				})
			}
			return nil
		})
	})
}

// slot is 0 while there is no station, with whose figures the kernel tells it.
func (d *device) slot() time.Duration {
	stations, _ := d.ask(unix.NL80211_CMD_GET_STATION, netlink.Dump, nil)
	for _, station := range stations {
		if bss, ok := findAttribute(attribute(station.Data, unix.NL80211_ATTR_STA_INFO), unix.NL80211_STA_INFO_BSS_PARAM); ok {
			if _, short := findAttribute(bss, unix.NL80211_STA_BSS_PARAM_SHORT_SLOT_TIME); short {
				return scenario.ShortSlot
			}
			return scenario.LongSlot
		}
	}
	return 0
}

func (d *device) retries(station mac) (count uint32, ok bool) {
	replies, err := d.ask(unix.NL80211_CMD_GET_STATION, 0, func(a *attributes) { a.Bytes(unix.NL80211_ATTR_MAC, station[:]) })
	if err != nil || len(replies) == 0 {
		return 0, false
	}
	retries, ok := findAttribute(attribute(replies[0].Data, unix.NL80211_ATTR_STA_INFO), unix.NL80211_STA_INFO_TX_RETRIES)
	return number(retries), ok
}

func (d *device) txPower() mesh.Signal {
	return mesh.Signal(int32(number(d.read(unix.NL80211_CMD_GET_INTERFACE, unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL)))) / 100
}

// leave does nothing to an interface that is in no IBSS or mesh.
func (d *device) leave() {
	_ = d.do(unix.NL80211_CMD_LEAVE_IBSS, nil)
	_ = d.do(unix.NL80211_CMD_LEAVE_MESH, nil)
}

// meshForwards reports whether 802.11s relays frames by itself.
func (d *device) meshForwards() bool {
	config := d.read(unix.NL80211_CMD_GET_MESH_CONFIG, unix.NL80211_ATTR_MESH_CONFIG)
	return number(attribute(config, unix.NL80211_MESHCONF_FORWARDING)) != 0
}

func (d *device) powerSaves() bool {
	return number(d.read(unix.NL80211_CMD_GET_POWER_SAVE, unix.NL80211_ATTR_PS_STATE)) != 0
}

func (d *device) setPowerSave(state uint32) error {
	return d.do(unix.NL80211_CMD_SET_POWER_SAVE, func(a *attributes) { a.Uint32(unix.NL80211_ATTR_PS_STATE, state) })
}

// setTxPower takes an unknown power to mean the driver's choice.
func (d *device) setTxPower(power mesh.Signal) error {
	return d.do(unix.NL80211_CMD_SET_WIPHY, func(a *attributes) {
		if !power.Known() {
			a.Uint32(unix.NL80211_ATTR_WIPHY_TX_POWER_SETTING, unix.NL80211_TX_POWER_AUTOMATIC)
			return
		}
		a.Uint32(unix.NL80211_ATTR_WIPHY_TX_POWER_SETTING, unix.NL80211_TX_POWER_FIXED)
		a.Uint32(unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL, uint32(power+0.5)*100) // mac80211 takes only whole dBm
	})
}

func (d *device) country() string {
	if domain, err := d.client.GetRegulatoryDomain(); err == nil {
		return domain.Region
	}
	return ""
}

func (d *device) setCountry(code string) error {
	return d.client.SetRegulatoryRegion(code, wifi.RegulatoryHintUser)
}

// read returns one attribute of a command's reply, or nil.
func (d *device) read(command uint8, kind uint16) []byte {
	if replies, err := d.ask(command, 0, nil); err == nil && len(replies) > 0 {
		return attribute(replies[0].Data, kind)
	}
	return nil
}

func attribute(data []byte, kind uint16) []byte {
	value, _ := findAttribute(data, kind)
	return value
}

func findAttribute(data []byte, kind uint16) (value []byte, found bool) {
	decoder, err := netlink.NewAttributeDecoder(data)
	for err == nil && decoder.Next() {
		if decoder.Type() == kind {
			return decoder.Bytes(), true
		}
	}
	return nil, false
}

// number reads an attribute of 8 or 32 bits. A missing one is 0.
func number(value []byte) uint32 {
	switch len(value) {
	case 1:
		return uint32(value[0])
	case 4:
		return binary.NativeEndian.Uint32(value)
	default:
		return 0
	}
}
