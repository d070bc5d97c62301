package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"sync"

	"github.com/meshctl/meshctl/agent/internal/tun"
	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/base/version"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/control/upgrade"
	"github.com/meshctl/meshctl/internal/core/node"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/nodehost"
)

// Run is the node until ctx ends, and then puts back what it changed. It fails only if it cannot start at all.
// While the radio, the broker or the serial port is unusable it keeps trying, and tells whoever can reach it why.
func Run(ctx context.Context, config Config) error {
	if config.name == "" {
		return errors.New("the agent's Config must come from LoadConfig")
	}
	config.Log = cmp.Or(config.Log, log.Default())
	a := &agent{Config: config}
	for {
		if err := a.live(ctx); err != nil || a.installer == nil || !a.installer.Offered() {
			return err
		}
		a.Log.Print("stepping aside for a new agent")
		a.Log.Print("carrying on, as ", a.installer.Probation(ctx))
		if ctx.Err() != nil {
			return nil
		}
	}
}

type agent struct {
	Config
	installer *upgrade.Installer // nil unless Deployable
}

// live returns when ctx ends or a new agent is to be tried, having let go of all that it held.
func (a *agent) live(ctx context.Context) error {
	lock, err := a.lockState()
	if err != nil {
		return err
	}
	defer lock.Close()
	if a.Deployable && a.installer == nil {
		if a.installer, err = upgrade.NewInstaller(a.name); err != nil {
			return err
		}
	}
	links, err := a.openLinks()
	defer links.close()
	if err != nil {
		return err
	}
	a.Log.Printf("%s is %v, with agent %s", a.name, a.address, version.String())

	problems := &problems{log: a.Log}
	device := a.openTUN(problems)
	radio := newRadio(a.Config, problems, device != nil)
	host, err := nodehost.New(nodehost.Config{
		Name: a.name, Addr: mesh.AddrFrom(a.address.Addr()), Key: a.key, Clock: monoclock.System(),
		Links: links.all(), Radio: radio, Driver: radio, StateDir: a.StateDir, JournalLimit: a.journalLimit,
		Protocol: a.protocol, Parameters: a.parameters, Sensitivity: a.sensitivity,
		DeliverIP: func(packet []byte) { _, _ = device.Write(packet) }, // IP may lose a packet, and a nil file takes none
		Problems:  problems.all, Examine: radio.examine, TakeOverflows: radio.takeOverflows,
	})
	if err != nil {
		device.Close()
		return err
	}
	ctx, stepAside := context.WithCancel(ctx)
	defer stepAside()
	if a.installer != nil {
		a.installer.Serve(host.Server, host.Blobs, stepAside)
	}

	var work sync.WaitGroup
	defer work.Wait()
	defer device.Close()
	work.Go(func() { carryIP(device, host, problems) })
	work.Go(func() { links.report(ctx, a.Log) })
	work.Go(func() { radio.keep(ctx, host) })
	radio.awaitFirstTry(ctx)
	host.Run(ctx)
	return nil
}

func (a *agent) lockState() (*os.File, error) {
	err := os.MkdirAll(a.StateDir, 0o700)
	var lock *os.File
	if err == nil {
		lock, err = fileio.Lock(filepath.Join(a.StateDir, "lock"))
	}
	if errors.Is(err, fileio.ErrLocked) {
		return nil, fmt.Errorf("another agent is using the state folder %s; stop it, or give this one another with --state", a.StateDir)
	} else if err != nil {
		return nil, fmt.Errorf("cannot use the state folder: %w; run as root, or name another with --state", err)
	}
	return lock, nil
}

// openTUN returns nil if there can be none. Test traffic needs none.
func (a *agent) openTUN(problems *problems) *os.File {
	device, err := tun.Open(a.tun, a.address, node.MTU)
	if err != nil {
		d := diagnosis.Of(err)
		problems.set(tunPart, new(health.Warning(health.NoTunnel, "ping and other programs cannot use the mesh, as "+d.Cause, d.Remedy)))
	}
	return device
}

// carryIP returns when the device is closed.
func carryIP(device *os.File, host *nodehost.Host, problems *problems) {
	packet := make([]byte, node.MTU+1) // so that a longer one is not taken for whole
	for device != nil {
		n, err := device.Read(packet)
		if err != nil {
			if !errors.Is(err, os.ErrClosed) {
				problems.set(tunPart, new(health.Warning(health.NoTunnel, fmt.Sprintf("%s has been removed, so programs cannot use the mesh", device.Name()),
					"restart the agent")))
			}
			return
		}
		host.SendIP(packet[:n])
	}
}
