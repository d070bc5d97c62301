// Command medium is the air between mac80211_hwsim's radios, as wmediumd would be.
//
// Each line of its input is a medium.Conditions in JSON. It changes to them, and answers with a line that has the counts
// under the conditions before. It ends with its input.
package main

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"sync"

	"github.com/mdlayher/genetlink"
	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/systest/medium"
)

// From the kernel's mac80211_hwsim.h.
const (
	cmdRegister, cmdFrame, cmdTxInfo = 1, 2, 3

	attrReceiver, attrTransmitter, attrFrame, attrFlags = 1, 2, 3, 4
	attrRxRate, attrSignal, attrTxInfo, attrCookie      = 5, 6, 7, 8
	attrFrequency, attrTxInfoFlags                      = 19, 21

	flagAcked = 4
	flagsMCS  = 1<<3 | 1<<8 // HT or VHT
	noRate    = 0xff
)

// rates are hwsim's at 2.4 GHz, by index.
var rates = []medium.Rate{"1", "2", "5.5", "11", "6", "9", "12", "18", "24", "36", "48", "54"}

type hwsim struct {
	socket int // a blocking one, which costs an emulated processor least
	family uint16
	batch  []byte

	mu  sync.Mutex
	air *medium.Medium
}

func main() {
	conn, err := genetlink.Dial(nil)
	check(err)
	family, err := conn.GetFamily("MAC80211_HWSIM")
	check(err)
	socket, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW, unix.NETLINK_GENERIC)
	check(err)
	check(unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 32<<20)) // a frame that does not fit is lost uncounted
	h := &hwsim{socket: socket, family: family.ID, air: medium.New(medium.Conditions{})}
	h.queue(cmdRegister, netlink.NewAttributeEncoder())
	go h.serve()
	for in := json.NewDecoder(os.Stdin); ; {
		var conditions medium.Conditions
		if err := in.Decode(&conditions); errors.Is(err, io.EOF) {
			return
		} else {
			check(err)
		}
		h.mu.Lock()
		before := h.air
		h.air = medium.New(conditions)
		h.mu.Unlock()
		check(json.NewEncoder(os.Stdout).Encode(before.Counts()))
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// serve passes over the kernel's refusals, as of a frame for a radio that is down.
func (h *hwsim) serve() {
	for buffer := make([]byte, 1<<16); ; {
		if len(h.batch) > 0 {
			_, err := unix.Write(h.socket, h.batch)
			check(err)
			h.batch = h.batch[:0]
		}
		n, err := unix.Read(h.socket, buffer)
		if errors.Is(err, unix.EINTR) {
			continue
		}
		check(err)
		var message netlink.Message
		check(message.UnmarshalBinary(buffer[:n]))
		if message.Header.Type == netlink.HeaderType(h.family) && message.Data[0] == cmdFrame {
			h.carry(message.Data[unix.GENL_HDRLEN:])
		}
	}
}

func (h *hwsim) carry(message []byte) {
	list, err := netlink.UnmarshalAttributes(message)
	check(err)
	in := map[uint16][]byte{}
	for _, attribute := range list {
		in[attribute.Type] = attribute.Data
	}
	txInfo := in[attrTxInfo]
	h.mu.Lock()
	outcome := h.air.Carry(medium.Radio(in[attrTransmitter][4]), in[attrFrame], readChain(txInfo, in[attrTxInfoFlags]))
	h.mu.Unlock()

	for _, arrival := range outcome.Arrivals {
		frame := netlink.NewAttributeEncoder()
		frame.Bytes(attrReceiver, []byte{0x42, 0, 0, 0, byte(arrival.At), 0})
		frame.Bytes(attrFrame, in[attrFrame])
		frame.Uint32(attrRxRate, 0)
		frame.Int32(attrSignal, arrival.RSSI)
		frame.Bytes(attrFrequency, in[attrFrequency])
		h.queue(cmdFrame, frame)
	}
	for step := range len(txInfo) / 2 {
		if step < len(outcome.Attempts) {
			txInfo[2*step+1] = byte(outcome.Attempts[step])
		} else {
			txInfo[2*step], txInfo[2*step+1] = noRate, 0
		}
	}
	flags := binary.NativeEndian.Uint32(in[attrFlags])
	if outcome.Acked {
		flags |= flagAcked
	}
	status := netlink.NewAttributeEncoder()
	status.Bytes(attrTransmitter, in[attrTransmitter])
	status.Uint32(attrFlags, flags)
	status.Bytes(attrCookie, in[attrCookie])
	status.Int32(attrSignal, 0)
	status.Bytes(attrTxInfo, txInfo)
	h.queue(cmdTxInfo, status)
}

// readChain takes pairs of a rate's index and its attempts, and triples of that index and 16 bits of flags.
func readChain(txInfo, flags []byte) (chain []medium.Step) {
	for i := 0; i < len(txInfo)/2 && txInfo[2*i] != noRate; i++ {
		rate := medium.Rate(fmt.Sprint("MCS ", txInfo[2*i]))
		if binary.NativeEndian.Uint16(flags[3*i+1:])&flagsMCS == 0 {
			rate = rates[txInfo[2*i]]
		}
		chain = append(chain, medium.Step{Rate: rate, Attempts: max(int(txInfo[2*i+1]), 1)})
	}
	if chain == nil {
		return []medium.Step{{Rate: "none", Attempts: 1}}
	}
	return chain
}

// queue adds a command to the next write.
func (h *hwsim) queue(command uint8, attributes *netlink.AttributeEncoder) {
	const version = 1
	data, err := attributes.Encode()
	check(err)
	data = append([]byte{command, version, 0, 0}, data...)
	header := netlink.Header{Length: uint32(unix.NLMSG_HDRLEN + len(data)), Type: netlink.HeaderType(h.family), Flags: netlink.Request}
	message, err := netlink.Message{Header: header, Data: data}.MarshalBinary()
	check(err)
	h.batch = append(h.batch, message...)
}
