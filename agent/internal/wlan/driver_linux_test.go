package wlan

import (
	"context"
	"io"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/genetlink/genltest"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/netlink/nlenc"
	"github.com/mdlayher/wifi"
	rtnetlink "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/mesh"
)

// standIn answers nl80211 as some driver would. Its interface is up, and of the right type.
type standIn struct {
	name          string
	kind          wifi.InterfaceType
	features      uint32
	namesAChannel bool             // even before it joins
	neverJoins    bool             // though it takes the order
	ownBSSID      net.HardwareAddr // replaces the one that it is given
	hasRateMask   bool
	status        status // of a frame to nobody
	maxPower      mesh.Signal

	bss        *wifi.BSS
	joins      int
	basicRates []byte
	multicast  uint32
	rateMask   []byte
	power      mesh.Signal
	stations   []*wifi.StationInfo
	events     []genetlink.Message
}

type status int

const (
	noStatus status = iota
	failed
	acked
)

// mac80211 is an honest driver that leaves the rates to the kernel.
func mac80211() *standIn {
	return &standIn{name: "rt2800usb", features: unix.NL80211_FEATURE_SK_TX_STATUS, hasRateMask: true, status: failed, maxPower: 20}
}

var lab = Settings{Interface: "wlan0", Mode: IBSS, SSID: "lab", BSSID: net.HardwareAddr{2, 0xca, 0xfe, 0, 0, 1}, Channel: 6, DataRate: 24, BasicRate: 6}

// join sets the stand-in up as Claim would.
func (d *standIn) join(t *testing.T, s Settings) (*Interface, error) {
	d.kind, d.power = interfaceTypes[s.Mode], d.maxPower
	conn := genltest.Dial(d.answer)
	t.Cleanup(func() { conn.Close() })
	i := &Interface{
		settings: s, driver: d.name, record: filepath.Join(t.TempDir(), "changes.json"),
		link:   &rtnetlink.Device{LinkAttrs: rtnetlink.LinkAttrs{Flags: net.FlagUp, HardwareAddr: net.HardwareAddr{2, 0, 0, 0, 0, 9}}},
		device: &device{client: d, conn: conn, listen: func() (eventConn, error) { return d, nil }},
	}
	err := i.join(context.Background())
	i.readAbilities()
	return i, err
}

func (d *standIn) joined(t *testing.T, s Settings) *Interface {
	t.Helper()
	i, err := d.join(t, s)
	if err != nil {
		t.Fatal(err)
	}
	return i
}

func message(command uint8, fill func(*attributes)) []genetlink.Message {
	encoder := netlink.NewAttributeEncoder()
	fill(encoder)
	data, _ := encoder.Encode()
	return []genetlink.Message{{Header: genetlink.Header{Command: command}, Data: data}}
}

func (d *standIn) answer(request genetlink.Message, _ netlink.Message) ([]genetlink.Message, error) {
	get := func(kind uint16) []byte { return attribute(request.Data, kind) }
	switch request.Header.Command {
	case unix.NL80211_CMD_GET_INTERFACE:
		return message(unix.NL80211_CMD_NEW_INTERFACE, func(a *attributes) {
			a.Uint32(unix.NL80211_ATTR_IFTYPE, uint32(d.kind))
			a.Uint32(unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL, uint32(100*d.power))
			if d.bss != nil || d.namesAChannel {
				a.Uint32(unix.NL80211_ATTR_WIPHY_FREQ, 2437)
			}
		}), nil
	case unix.NL80211_CMD_JOIN_IBSS, unix.NL80211_CMD_JOIN_MESH:
		d.joins++
		d.basicRates, d.multicast = get(unix.NL80211_ATTR_BSS_BASIC_RATES), number(get(unix.NL80211_ATTR_MCAST_RATE))
		if !d.neverJoins {
			d.bss = &wifi.BSS{SSID: "lab", BSSID: get(unix.NL80211_ATTR_MAC), Frequency: 2437}
			if d.ownBSSID != nil {
				d.bss.BSSID = d.ownBSSID
			}
		}
	case unix.NL80211_CMD_SET_TX_BITRATE_MASK:
		return nil, d.setRateMask(attribute(attribute(get(unix.NL80211_ATTR_TX_RATES), unix.NL80211_BAND_2GHZ), unix.NL80211_TXRATE_LEGACY))
	case unix.NL80211_CMD_SET_WIPHY:
		if d.power = d.maxPower; number(get(unix.NL80211_ATTR_WIPHY_TX_POWER_SETTING)) == unix.NL80211_TX_POWER_FIXED {
			d.power = min(mesh.Signal(number(get(unix.NL80211_ATTR_WIPHY_TX_POWER_LEVEL))/100), d.maxPower)
		}
	case unix.NL80211_CMD_GET_STATION:
		if len(d.stations) > 0 {
			return message(unix.NL80211_CMD_NEW_STATION, func(a *attributes) {
				a.Nested(unix.NL80211_ATTR_STA_INFO, func(info *attributes) error {
					info.Uint32(unix.NL80211_STA_INFO_TX_RETRIES, uint32(d.stations[0].TransmitRetries))
					return nil
				})
			}), nil
		}
	case unix.NL80211_CMD_FRAME:
		if d.status != noStatus {
			d.events = append(d.events, frameStatus(get(unix.NL80211_ATTR_FRAME), d.status)...)
		}
	}
	return nil, io.EOF // genltest's empty answer
}

func frameStatus(frame []byte, s status) []genetlink.Message {
	return message(unix.NL80211_CMD_FRAME_TX_STATUS, func(a *attributes) {
		a.Bytes(unix.NL80211_ATTR_FRAME, frame)
		a.Flag(unix.NL80211_ATTR_ACK, s == acked)
	})
}

// setRateMask follows ieee80211_set_bitrate_mask in net/mac80211/cfg.c.
func (d *standIn) setRateMask(mask []byte) error {
	isBasic := len(mask) == 0
	for _, rate := range d.basicRates {
		isBasic = isBasic || rate == mask[0]
	}
	switch {
	case !d.hasRateMask:
		return unix.EOPNOTSUPP
	case d.bss != nil && !isBasic:
		return unix.EINVAL
	}
	d.rateMask = mask
	return io.EOF
}

func (d *standIn) BSS(*wifi.Interface) (*wifi.BSS, error) {
	if d.bss == nil || d.kind == wifi.InterfaceTypeMeshPoint {
		return nil, os.ErrNotExist
	}
	return d.bss, nil
}

func (d *standIn) PHYs() ([]*wifi.PHY, error) {
	return []*wifi.PHY{{SupportedIftypes: []wifi.InterfaceType{d.kind}, Extra: map[uint16][]byte{
		unix.NL80211_ATTR_FEATURE_FLAGS: nlenc.Uint32Bytes(d.features), unix.NL80211_ATTR_WIPHY_RETRY_SHORT: {9},
	}}}, nil
}

func (d *standIn) Receive() (events []genetlink.Message, _ []netlink.Message, _ error) {
	if events, d.events = d.events, nil; events == nil {
		return nil, nil, os.ErrDeadlineExceeded
	}
	return events, nil, nil
}

func (d *standIn) StationInfo(*wifi.Interface) ([]*wifi.StationInfo, error) { return d.stations, nil }
func (*standIn) GetRegulatoryDomain() (*wifi.RegulatoryDomain, error)       { return nil, os.ErrNotExist }
func (*standIn) SetRegulatoryRegion(string, wifi.RegulatoryHint) error      { return nil }
func (*standIn) SetReadDeadline(time.Time) error                            { return nil }
func (*standIn) Close() error                                               { return nil }
