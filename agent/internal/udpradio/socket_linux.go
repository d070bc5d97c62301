package udpradio

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/mesh"
)

// The kernel doubles these, and charges about 2 KiB for a frame.
const (
	// receiveBuffer rides out a second's stall at what 802.11g can carry. ACK reports wait in it too.
	receiveBuffer = 2 << 20
	// sendBuffer is more than the frames for one neighbour can take up while they wait for ARP.
	sendBuffer = 256 << 10
)

func openSocket(device string, port mesh.Port) (int, error) {
	socket, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	// Bound to the device, a socket takes every address for a neighbour's, whatever the routes say.
	err = errors.Join(
		unix.BindToDevice(socket, device),
		unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_BROADCAST, 1),
		unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_WIFI_STATUS, 1),
		unix.SetsockoptInt(socket, unix.IPPROTO_IP, unix.IP_PKTINFO, 1),
		unix.SetsockoptInt(socket, unix.IPPROTO_IP, unix.IP_RECVTTL, 1),
		unix.SetsockoptInt(socket, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DONT),
		setBuffer(socket, unix.SO_RCVBUFFORCE, unix.SO_RCVBUF, receiveBuffer),
		setBuffer(socket, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, sendBuffer),
	)
	if port != mesh.PortData && port != mesh.PortProbe {
		sendAheadOfData(socket)
	}
	if err == nil {
		err = unix.Bind(socket, &unix.SockaddrInet4{Port: int(port)})
	}
	if err != nil {
		unix.Close(socket)
	}
	return socket, err
}

// sendAheadOfData gives a socket 802.1D's priority 6, which is Wi-Fi's voice queue and pfifo_fast's first band.
// Without the right to name that, it settles for the band.
func sendAheadOfData(socket int) {
	const interactive, dot1D = 6, 256 // see cfg80211_classify8021d
	if unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_PRIORITY, dot1D+interactive) != nil {
		_ = unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_PRIORITY, interactive) // which anyone may
	}
}

// setBuffer settles for the system's limit where it may not pass it, as in a container.
func setBuffer(socket, forced, limited, size int) error {
	if unix.SetsockoptInt(socket, unix.SOL_SOCKET, forced, size) == nil {
		return nil
	}
	return unix.SetsockoptInt(socket, unix.SOL_SOCKET, limited, size)
}

// socketMemory is all zeros on a kernel before 4.12.
func socketMemory(socket int) (memory [unix.SK_MEMINFO_VARS]uint32) {
	size := uint32(unsafe.Sizeof(memory))
	_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(socket), unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&memory)), uintptr(unsafe.Pointer(&size)), 0)
	return memory
}
