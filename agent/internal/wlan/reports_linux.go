package wlan

import (
	"bytes"
	"crypto/rand"
	"net"
	"slices"
	"time"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/control/health"
)

const (
	testFrames = 3
	// statusTimeout is longer than a driver waits before it calls a frame's status lost.
	statusTimeout = 2 * time.Second
)

// TestReports finds out whether the driver's ACK reports are true, by sending to a station that does not exist.
//
// The frames are management frames, since mac80211 hands the driver no data for a station that it does not know:
// an IBSS drops it (ieee80211_tx_h_check_assoc), a mesh looks for a path, and neither reports. Both kinds of frame get
// their report from the same status of the driver's (ieee80211_report_ack_skb). The test changes no state.
func (i *Interface) TestReports() health.Reports {
	if i.device == nil || !i.reportsStatus {
		return health.ReportsNone
	}
	events, err := i.device.listen()
	if err != nil {
		return health.ReportsUntested
	}
	defer events.Close()
	frame := testFrame(i.link.Attrs().HardwareAddr)
	for range testFrames {
		// The reply is a cookie. An acknowledgement behind that would be taken for the answer to the next command.
		if _, err := i.device.ask(unix.NL80211_CMD_FRAME, 0, func(a *attributes) { a.Bytes(unix.NL80211_ATTR_FRAME, frame) }); err != nil {
			return health.ReportsUntested
		}
	}
	err = events.SetReadDeadline(time.Now().Add(statusTimeout))
	for failed := 0; err == nil; {
		var messages []genetlink.Message
		messages, _, err = events.Receive()
		for _, m := range messages {
			if m.Header.Command != unix.NL80211_CMD_FRAME_TX_STATUS || !bytes.Equal(receiverOf(attribute(m.Data, unix.NL80211_ATTR_FRAME)), receiverOf(frame)) {
				continue
			}
			if _, acked := findAttribute(m.Data, unix.NL80211_ATTR_ACK); acked {
				return health.ReportsFalse
			}
			if failed++; failed == testFrames {
				return health.ReportsTrue
			}
		}
	}
	return health.ReportsUntested
}

// testFrame is a vendor-specific public action frame to a random, locally administered address.
func testFrame(from net.HardwareAddr) []byte {
	const action, public, vendorSpecific, local = 0xd0, 4, 9, 2
	absent := mac{local}
	_, _ = rand.Read(absent[1:]) // it cannot fail
	anyBSS := bytes.Repeat([]byte{0xff}, len(absent))
	return slices.Concat([]byte{action, 0, 0, 0}, absent[:], from, anyBSS, []byte{0, 0}, []byte{public, vendorSpecific, local, 0, 0}, []byte("meshctl"))
}

// receiverOf returns the first address in an 802.11 header.
func receiverOf(frame []byte) []byte { return frame[min(4, len(frame)):min(10, len(frame))] }

// eventConn yields the kernel's notices of management frames.
type eventConn interface {
	Receive() ([]genetlink.Message, []netlink.Message, error)
	SetReadDeadline(time.Time) error
	Close() error
}

func listenToMLME(family genetlink.Family) (eventConn, error) {
	group := slices.IndexFunc(family.Groups, func(g genetlink.MulticastGroup) bool { return g.Name == unix.NL80211_MULTICAST_GROUP_MLME })
	if group < 0 {
		return nil, unix.EOPNOTSUPP
	}
	conn, err := genetlink.Dial(nil)
	if err != nil {
		return nil, err
	}
	if err := conn.JoinGroup(family.Groups[group].ID); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}
