package serialrelay

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"slices"
	"strings"
	"sync"

	bridge "github.com/meshctl/meshctl/firmware-bridge"
	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/mesh"
)

// rememberedActions is more than can be under way at once: each caller waits for one before it sends the next.
const rememberedActions = 256

// Holder keeps serial ports open, and relays them to a broker.
type Holder struct {
	Bank *bridge.Bank

	uplink, own *mqtt.Link
	stop        context.CancelFunc
	work        sync.WaitGroup
	done        []control.Token // commands run one at a time
}

// Hold opens the ports, for the controllers that have the private half of key.
func Hold(broker mqtt.Config, key control.PublicKey, ports ...bridge.Port) (_ *Holder, err error) {
	h := &Holder{}
	name := mesh.Name(holderPrefix + strings.ToLower(rand.Text()[:8]))
	if h.Bank, err = bridge.Open(ports...); err != nil {
		return nil, err
	}
	if h.uplink, err = mqtt.Relay(broker); err != nil {
		return nil, errors.Join(err, h.Bank.Close())
	}
	if h.own, err = mqtt.Node(broker, name); err != nil {
		return nil, errors.Join(err, h.Bank.Close(), h.uplink.Close())
	}
	server := control.NewServer(name, key, monoclock.System(), h.own)
	control.Handle(server, listOp, func(control.None) ([]Port, error) { return Describe(h.Bank), nil })
	control.Handle(server, typeOp, h.once(func(a action) error { return h.Bank.Type(a.Node, a.Input) }))
	control.Handle(server, resetOp, h.once(func(a action) error { return h.Bank.Reset(a.Node) }))

	ctx, stop := context.WithCancel(context.Background())
	h.stop = stop
	h.work.Go(func() { bridge.Relay(ctx, h.Bank, h.uplink, nil) })
	h.work.Go(func() { server.Serve(ctx, func() control.Status { return control.Status{} }) })
	return h, nil
}

func (h *Holder) once(do func(action) error) func(action) (control.None, error) {
	return func(a action) (control.None, error) {
		if slices.Contains(h.done, a.ID) {
			return control.None{}, nil
		}
		err := do(a)
		if err == nil {
			h.done = append(h.done[max(len(h.done)-rememberedActions+1, 0):], a.ID)
		}
		return control.None{}, err
	}
}

// BrokerErr says why the broker is not connected, if it is not.
func (h *Holder) BrokerErr() error { return h.uplink.Err() }

// Close lets the ports go.
func (h *Holder) Close() error {
	h.stop()
	h.work.Wait()
	return errors.Join(h.own.Close(), h.uplink.Close(), h.Bank.Close())
}

// Describe lists the ports of a bank in this process.
func Describe(bank *bridge.Bank) []Port {
	host, _ := os.Hostname() // only for messages
	var ports []Port
	for _, s := range bank.Status() {
		port := Port{
			Host: host, Path: s.Path, Node: s.Node, Busy: errors.Is(s.Err, bridge.ErrBusy),
			Frames: s.Frames, Damaged: s.Damaged, Echoed: s.Echoed,
		}
		if s.Err != nil {
			port.Trouble, port.Diagnosis = s.Err.Error(), new(diagnosis.Of(s.Err))
		}
		ports = append(ports, port)
	}
	return ports
}
