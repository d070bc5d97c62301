package bridge

import "context"

// Relay makes a bank's nodes appear on an uplink, which in meshctl is an mqtt.Relay.
// It returns when ctx ends or either is closed, and until then is the only reader of both inboxes.
//
// Unless intercept is nil, it first sees each message for a node that the bank holds, even one
// whose agent is down, and keeps it from the node by returning true. That is how commands for
// the line itself, such as a reset, reach the host that has the port. It may answer with uplink.Send.
func Relay(ctx context.Context, bank *Bank, uplink Link, intercept func(node Name, message []byte) (handled bool)) {
	for {
		select {
		case p, open := <-bank.Inbox():
			if !open {
				return
			}
			forward(uplink, p)
		case p, open := <-uplink.Inbox():
			if !open {
				return
			}
			switch {
			case len(p.Message) == 0:
				bank.discover()
			case !bank.Holds(p.Node):
			case intercept == nil || !intercept(p.Node, p.Message):
				forward(bank, p)
			}
		case <-ctx.Done():
			return
		}
	}
}

// forward drops what cannot be sent: the controller retries.
func forward(to Link, p Parcel) {
	if p.Slot == 0 {
		_ = to.Send(p.Node, p.Message)
	} else {
		to.Offer(p.Node, p.Slot, p.Message)
	}
}

// discover skips nodes that are not answering. They announce themselves when they do.
func (b *Bank) discover() {
	for _, l := range b.all() {
		_ = l.post(0, nil)
	}
}
