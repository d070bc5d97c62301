package wlan

import (
	"context"
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/mdlayher/wifi"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	signalInterval = 200 * time.Millisecond
	// A station that has left stays listed, with its last RSSI, for a minute or more.
	staleSignal = 3 * time.Second
	// renewEntry is less than the 15 s for which the kernel trusts a neighbour entry at the least.
	renewEntry    = 10 * time.Second
	maxNeighbours = 4096
)

type mac [6]byte

// neighbours ties the addresses heard on the air to 802.11 stations.
type neighbours struct {
	mu    sync.Mutex
	known map[mesh.Addr]neighbour
}

type neighbour struct {
	mac     mac
	entered time.Time // in the kernel's table
}

// Follow keeps track of the neighbours in subnet that broadcast, or send to the given UDP ports, until ctx ends. If the
// interface gives each one's RSSI, it hands them to heard several times a second.
//
// It also answers the kernel's ARP for them in advance. A frame that waits for ARP is never reported on, so a dead
// or one-way link would otherwise go unnoticed. And a lost ARP frame holds a link up for a second, as a break would.
func (i *Interface) Follow(ctx context.Context, subnet netip.Prefix, ports []mesh.Port, heard func(map[mesh.Addr]mesh.Signal)) error {
	if attrs := i.link.Attrs(); attrs.EncapType != "ether" || attrs.RawFlags&unix.IFF_NOARP != 0 {
		return nil
	}
	tap, err := openTap(i.changes.Index, ports)
	if err != nil {
		return fmt.Errorf("cannot listen for neighbours on %s, so they wait for ARP and their RSSI is unknown: %w", i.settings.Interface, err)
	}
	var listening sync.WaitGroup
	defer listening.Wait()
	defer tap.Close()
	listening.Go(func() {
		readTap(tap, func(addr mesh.Addr, station mac) {
			if subnet.Contains(addr.IP()) && addr.IP() != i.settings.Address.Addr() && i.neighbours.learn(addr, station) {
				i.answerARP(addr, station)
			}
		})
	})
	i.followSignals(ctx, heard)
	return nil
}

// answerARP makes the entry that ARP would, which ages as any other and so needs no undoing. It leaves a static one alone.
func (i *Interface) answerARP(addr mesh.Addr, station mac) {
	entry := netlink.Neigh{LinkIndex: i.changes.Index, State: netlink.NUD_REACHABLE, IP: addr.IP().AsSlice(), HardwareAddr: station[:]}
	entries, _ := netlink.NeighList(entry.LinkIndex, netlink.FAMILY_V4)
	if !slices.ContainsFunc(entries, func(e netlink.Neigh) bool {
		return e.IP.Equal(entry.IP) && e.State&(netlink.NUD_PERMANENT|netlink.NUD_NOARP) != 0
	}) {
		_ = netlink.NeighSet(&entry) // ARP is left to do it
	}
}

func (i *Interface) followSignals(ctx context.Context, heard func(map[mesh.Addr]mesh.Signal)) {
	var due <-chan time.Time
	if i.device != nil && i.driver != brcmfmac { // whose one figure for all its peers says nothing of any
		due = time.Tick(signalInterval)
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-due:
			heard(i.neighbours.signals(i.stations()))
		}
	}
}

func (i *Interface) stations() []*wifi.StationInfo {
	if i.device == nil {
		return nil
	}
	stations, _ := i.device.client.StationInfo(&wifi.Interface{Index: i.changes.Index}) // unknown, then
	return stations
}

func (n *neighbours) macOf(addr mesh.Addr) (mac, bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	known, ok := n.known[addr]
	return known.mac, ok
}

// learn reports whether the kernel's entry needs renewing.
func (n *neighbours) learn(addr mesh.Addr, station mac) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if known, ok := n.known[addr]; ok && known.mac == station && time.Since(known.entered) < renewEntry {
		return false
	}
	if n.known == nil || len(n.known) >= maxNeighbours {
		n.known = map[mesh.Addr]neighbour{} // the real ones are soon heard again
	}
	n.known[addr] = neighbour{mac: station, entered: time.Now()}
	return true
}

func (n *neighbours) signals(stations []*wifi.StationInfo) map[mesh.Addr]mesh.Signal {
	return byNeighbour(n, stations, func(s *wifi.StationInfo) (mesh.Signal, bool) {
		return mesh.Signal(s.Signal), s.Signal < 0 && s.Inactive < staleSignal
	})
}

// byNeighbour reads one figure from each station that has it, and whose address is known.
func byNeighbour[T any](n *neighbours, stations []*wifi.StationInfo, read func(*wifi.StationInfo) (T, bool)) map[mesh.Addr]T {
	byMAC := map[mac]T{}
	for _, s := range stations {
		if figure, ok := read(s); ok && len(s.HardwareAddr) == len(mac{}) {
			byMAC[mac(s.HardwareAddr)] = figure
		}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	figures := make(map[mesh.Addr]T, len(byMAC))
	for addr, known := range n.known {
		if figure, ok := byMAC[known.mac]; ok {
			figures[addr] = figure
		}
	}
	return figures
}

const ipHeader = 20

// openTap returns a packet socket, with a classic BPF filter, that yields the IP header of each datagram that arrives for one of
// the ports, and of each broadcast one: a survey's probes go to the port of data, and may be all that a neighbour has sent.
func openTap(index int, ports []mesh.Port) (*os.File, error) {
	const (
		loadByte, loadHalf = unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, unix.BPF_LD | unix.BPF_H | unix.BPF_ABS
		ifEqual, answer    = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, unix.BPF_RET | unix.BPF_K
		protocolAt, portAt = 9, ipHeader + 2
		packetTypeAt       = 1<<32 - 0x1000 + 4 // SKF_AD_OFF + SKF_AD_PKTTYPE
	)
	filter := []unix.SockFilter{
		{Code: loadByte, K: protocolAt},
		{Code: ifEqual, K: unix.IPPROTO_UDP, Jf: uint8(len(ports) + 3)},
		{Code: loadByte, K: packetTypeAt},
		{Code: ifEqual, K: unix.PACKET_BROADCAST, Jt: uint8(len(ports) + 2)},
		{Code: loadHalf, K: portAt},
	}
	for i, port := range ports {
		filter = append(filter, unix.SockFilter{Code: ifEqual, K: uint32(port), Jt: uint8(len(ports) - i)})
	}
	filter = append(filter, unix.SockFilter{Code: answer}, unix.SockFilter{Code: answer, K: ipHeader})

	socket, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	err = unix.SetsockoptSockFprog(socket, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]})
	if err == nil {
		ipInNetworkOrder := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_IP))
		err = unix.Bind(socket, &unix.SockaddrLinklayer{Protocol: ipInNetworkOrder, Ifindex: index})
	}
	if err != nil {
		unix.Close(socket)
		return nil, err
	}
	return os.NewFile(uintptr(socket), "tap"), nil
}

// readTap returns when the tap is closed.
func readTap(tap *os.File, heard func(mesh.Addr, mac)) {
	raw, err := tap.SyscallConn()
	header := make([]byte, ipHeader)
	for err == nil {
		err = raw.Read(func(socket uintptr) bool {
			n, from, err := unix.Recvfrom(int(socket), header, 0)
			if link, ok := from.(*unix.SockaddrLinklayer); ok && n == ipHeader {
				heard(mesh.Addr(binary.BigEndian.Uint32(header[12:])), mac(link.Addr[:]))
			}
			return err != unix.EAGAIN
		})
	}
}
