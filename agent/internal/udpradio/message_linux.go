package udpradio

// The system calls in this file are made directly because every library's versions allocate an address for each
// datagram. None of them can block.

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/mesh"
)

// outgoing is the one message that a radio sends, again and again.
type outgoing struct {
	header  unix.Msghdr
	to      unix.RawSockaddrInet4
	payload unix.Iovec
	ttl     []byte // within the header's control data
}

func (o *outgoing) prepare(self mesh.Addr) {
	const sizeofInt = 4
	control := unix.PktInfo4(&unix.Inet4Pktinfo{Spec_dst: self.IP().As4()})
	at := len(control)
	control = append(control, make([]byte, unix.CmsgSpace(sizeofInt))...)
	ttl := (*unix.Cmsghdr)(unsafe.Pointer(&control[at]))
	ttl.Level, ttl.Type = unix.IPPROTO_IP, unix.IP_TTL
	ttl.SetLen(unix.CmsgLen(sizeofInt))
	o.ttl = control[at+unix.CmsgLen(0):]
	o.to.Family = unix.AF_INET
	point(&o.header, &o.to, &o.payload, control)
}

func point(header *unix.Msghdr, address *unix.RawSockaddrInet4, payload *unix.Iovec, control []byte) {
	header.Name, header.Namelen = (*byte)(unsafe.Pointer(address)), unix.SizeofSockaddrInet4
	header.Iov, header.Control = payload, &control[0]
	header.SetIovlen(1)
	header.SetControllen(len(control))
}

func (o *outgoing) send(socket int, frame mesh.Frame) (taken bool) {
	binary.BigEndian.PutUint32(o.to.Addr[:], uint32(frame.To))
	binary.BigEndian.PutUint16((*[2]byte)(unsafe.Pointer(&o.to.Port))[:], uint16(frame.Port))
	binary.NativeEndian.PutUint32(o.ttl, uint32(max(frame.TTL, 1)))
	o.payload.Base = unsafe.SliceData(frame.Payload)
	o.payload.SetLen(len(frame.Payload))
	_, _, errno := unix.RawSyscall(unix.SYS_SENDMSG, uintptr(socket), uintptr(unsafe.Pointer(&o.header)), 0)
	return errno == 0
}

const batchSize = 32

// batch is room for the datagrams of one recvmmsg.
type batch struct {
	headers [batchSize]struct {
		unix.Msghdr
		received uint32
	}
	slots [batchSize]struct {
		payload unix.Iovec // first, to align the control data
		control [192]byte
		from    unix.RawSockaddrInet4
		data    [maxLinkHeader + ipHeader + udpHeader + mesh.MaxPayload + 32]byte // with a report's trailer
	}
	filled int
}

func newBatch() *batch {
	b := &batch{filled: batchSize}
	for i := range b.slots {
		slot := &b.slots[i]
		slot.payload.Base = &slot.data[0]
		slot.payload.SetLen(len(slot.data))
	}
	return b
}

// receive returns how many datagrams were waiting.
func (b *batch) receive(socket, flags int) int {
	for i := range b.filled { // the kernel overwrote their lengths
		slot := &b.slots[i]
		point(&b.headers[i].Msghdr, &slot.from, &slot.payload, slot.control[:])
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(socket), uintptr(unsafe.Pointer(&b.headers)), batchSize, uintptr(flags), 0, 0)
	if b.filled = int(n); errno != 0 {
		b.filled = 0
	}
	return b.filled
}

// datagram is a frame as it arrived, or an ACK report.
type datagram struct {
	data      []byte
	truncated bool
	from, to  mesh.Addr
	ttl       uint8
	outcome   mesh.Outcome
}

func (b *batch) datagram(i int) datagram {
	header, slot := &b.headers[i], &b.slots[i]
	d := datagram{
		data: slot.data[:header.received], truncated: header.Flags&unix.MSG_TRUNC != 0,
		from: mesh.Addr(binary.BigEndian.Uint32(slot.from.Addr[:])),
	}
	for control := slot.control[:header.Controllen]; len(control) >= unix.SizeofCmsghdr; {
		kind, value, rest, err := unix.ParseOneSocketControlMessage(control)
		switch control = rest; {
		case err != nil || len(value) < 4:
		case kind.Level == unix.IPPROTO_IP && kind.Type == unix.IP_PKTINFO && len(value) >= unix.SizeofInet4Pktinfo:
			d.to = mesh.Addr(binary.BigEndian.Uint32(value[unsafe.Offsetof(unix.Inet4Pktinfo{}.Addr):]))
		case kind.Level == unix.IPPROTO_IP && kind.Type == unix.IP_TTL:
			d.ttl = uint8(binary.NativeEndian.Uint32(value))
		case kind.Level == unix.SOL_SOCKET && kind.Type == unix.SCM_WIFI_STATUS:
			if d.outcome = mesh.NotAcked; binary.NativeEndian.Uint32(value) != 0 {
				d.outcome = mesh.Acked
			}
		}
	}
	return d
}
