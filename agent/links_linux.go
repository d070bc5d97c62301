package agent

import (
	"context"
	"log"
	"time"

	bridge "github.com/meshctl/meshctl/firmware-bridge"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/mqtt"
)

type links []link

// link is a control link that can say why it is down.
type link struct {
	name string
	port interface {
		control.Link
		Err() error
	}
}

// openLinks returns the links that it made even when it fails, for the caller to close.
func (a *agent) openLinks() (made links, err error) {
	if a.broker != nil {
		port, err := mqtt.Node(*a.broker, a.name)
		if err != nil {
			return made, err
		}
		made = append(made, link{"the broker at " + a.broker.URL, port})
	}
	if a.serial != nil {
		port, err := bridge.Serve(*a.serial, a.name)
		if err != nil {
			return made, err
		}
		made = append(made, link{a.serial.Path, port})
	}
	return made, nil
}

func (l links) all() (all []control.Link) {
	for _, link := range l {
		all = append(all, link.port)
	}
	return all
}

// report logs each change in a link's state until ctx ends. The log is all that tells why a node cannot be reached.
func (l links) report(ctx context.Context, log *log.Logger) {
	said := make([]string, len(l))
	for pause(ctx, time.Second) {
		for i, link := range l {
			state := "using " + link.name
			if err := link.port.Err(); err != nil {
				state = err.Error()
			}
			if state != said[i] {
				said[i] = state
				log.Print(state)
			}
		}
	}
}

func (l links) close() {
	for _, link := range l {
		_ = link.port.Close() // it has done what it could for the last replies
	}
}

// pause reports whether ctx lasted.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
