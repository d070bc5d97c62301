package tun

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/mesh"
)

const clonePath = "/dev/net/tun"

// Open makes a device with the node's address, and routes the address's subnet into it. Each read or write
// is one IP packet. The device and its routes go when the file is closed, however the process ends.
func Open(name string, address netip.Prefix, mtu int) (*os.File, error) {
	fd, err := unix.Open(clonePath, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err == nil {
		if err = create(fd, name); err == nil {
			err = configure(name, address, mtu)
		}
		if err != nil {
			unix.Close(fd)
		}
	}
	switch {
	case err == nil:
		return os.NewFile(uintptr(fd), name), nil // only now, as the poller cannot watch it without a device
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ENODEV):
		return nil, diagnosis.New("the kernel has no TUN devices", "run `modprobe tun`, or on OpenWrt install kmod-tun")
	case errors.Is(err, fs.ErrPermission):
		return nil, diagnosis.New("the agent may not make a TUN device", "run it as root")
	case errors.Is(err, unix.EBUSY):
		return nil, diagnosis.New(fmt.Sprintf("there is an interface %s already", name),
			"stop the other agent, or give this one another tun in its meshagent.yaml")
	default:
		return nil, diagnosis.Wrap(fmt.Errorf("the TUN device %s cannot be set up: %w", name, err),
			fmt.Sprintf("see that no other route covers %v", address.Masked()))
	}
}

func create(fd int, name string) error {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return err
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_TUN_EXCL)
	return unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
}

func configure(name string, address netip.Prefix, mtu int) error {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	// The mesh carries only IPv4. A kernel without IPv6 has no such file, and no need of it.
	_ = os.WriteFile(filepath.Join("/proc/sys/net/ipv6/conf", name, "disable_ipv6"), []byte("1"), 0)
	if err := errors.Join(netlink.LinkSetMTU(link, mtu), netlink.AddrAdd(link, &netlink.Addr{IPNet: network(address)}), netlink.LinkSetUp(link)); err != nil {
		return err
	}
	// Two halves outrank a route for the whole subnet, which a radio that was set up manually is likely to have.
	low, bits := mesh.AddrFrom(address.Masked().Addr()), address.Bits()+1
	for _, half := range []mesh.Addr{low, low | 1<<(32-bits)} {
		route := netlink.Route{
			LinkIndex: link.Attrs().Index, Scope: netlink.SCOPE_LINK,
			Dst: network(netip.PrefixFrom(half.IP(), bits)), Src: address.Addr().AsSlice(),
		}
		if err := netlink.RouteAdd(&route); err != nil {
			return err
		}
	}
	return nil
}

func network(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), 32)}
}
