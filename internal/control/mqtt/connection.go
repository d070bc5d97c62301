package mqtt

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/url"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/meshctl/meshctl/internal/control/queue"
)

const (
	firstPause   = 50 * time.Millisecond
	longestPause = 2 * time.Second
	timeout      = 10 * time.Second // for a connection, a write or the answer to a ping
	linger       = time.Second      // for what is still queued at Close
	// Paho can only refuse a packet by hanging up. The limit lies far enough above
	// control.MaxMessage that a merely oversize message costs nothing but itself.
	maxPacket           = 1 << 20
	mqtt311             = 4
	subscriptionRefused = 0x80
)

// stayConnected uses a new paho client for each connection, and none of paho's own
// reconnecting, so that nothing is carried from one connection into the next. It retries with exponential
// backoff and jitter.
func (l *Link) stayConnected(ctx context.Context) {
	defer l.setState(nil, errClosed)
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		began := time.Now()
		err := l.serveConnection(ctx)
		if ctx.Err() != nil {
			return
		}
		if l.Err() == nil && time.Since(began) > longestPause {
			pause = firstPause
		}
		l.setState(nil, l.explain(err))
		select {
		case <-time.After(pause/2 + rand.N(pause/2)): // a lab does not come back in lockstep
		case <-ctx.Done():
			return
		}
	}
}

// serveConnection lasts for one connection, and returns what ended it.
func (l *Link) serveConnection(ctx context.Context) error {
	conn, err := l.endpoint.dial(ctx, l.config.TLS)
	if err != nil {
		return err
	}
	defer conn.Close()
	alive, hangUp := context.WithCancelCause(context.Background())
	defer hangUp(nil)
	client := paho.NewClient(l.options(conn, hangUp))

	keep := context.AfterFunc(ctx, func() { conn.Close() })
	connecting := client.Connect()
	if connecting.Wait(); connecting.Error() != nil {
		keep()
		return connecting.Error()
	}
	defer client.Disconnect(uint(linger.Milliseconds()))
	err = l.subscribe(alive, client)
	if keep(); err != nil {
		return err
	}

	outbox := queue.NewQueue(l.role.budget)
	l.setState(outbox, nil)
	if l.role.speaks != down {
		l.discovery.request()
	}
	// Publish can block past the end of its connection, so the next one does not wait for it.
	go func() { hangUp(l.publish(alive, ctx.Done(), client, outbox)) }()
	select {
	case <-alive.Done():
	case <-ctx.Done():
		defer time.AfterFunc(linger, func() { hangUp(nil); conn.Close() }).Stop()
		<-alive.Done()
	}
	return context.Cause(alive)
}

func (l *Link) options(conn net.Conn, lost func(error)) *paho.ClientOptions {
	return paho.NewClientOptions().
		AddBroker(l.endpoint.address).
		SetCustomOpenConnectionFn(func(*url.URL, paho.ClientOptions) (net.Conn, error) { return conn, nil }).
		SetProtocolVersion(mqtt311).
		SetClientID(l.clientID).
		SetUsername(l.config.Username).
		SetPassword(l.config.Password).
		SetAutoReconnect(false).
		SetConnectTimeout(timeout).
		SetWriteTimeout(timeout).
		SetKeepAlive(timeout).
		SetPingTimeout(timeout).
		SetMaxIncomingPacketSize(maxPacket).
		SetDefaultPublishHandler(l.receive).
		SetConnectionLostHandler(func(_ paho.Client, err error) { lost(err) })
}

func (l *Link) subscribe(alive context.Context, client paho.Client) error {
	alive, cancel := context.WithTimeout(alive, timeout)
	defer cancel()
	for _, filter := range l.role.filters {
		token := client.Subscribe(filter, 0, nil)
		if err := await(alive, token); err != nil {
			return err
		}
		if result, ok := token.(*paho.SubscribeToken); ok && result.Result()[filter] == subscriptionRefused {
			return fmt.Errorf("%w to %s", errSubscription, filter)
		}
	}
	if l.role.speaks == down {
		return await(alive, client.Publish(l.topics.discovery(), 0, false, ""))
	}
	return nil
}

// publish hands paho one message at a time, so that the outbox alone decides their order.
// Once closing is closed, it returns when no sent message is left.
func (l *Link) publish(alive context.Context, closing <-chan struct{}, client paho.Client, outbox *queue.Queue) error {
	for {
		for p, ok := outbox.Take(); ok; p, ok = outbox.Take() {
			if err := await(alive, client.Publish(l.topics.message(p.Node, l.role.speaks, p.Slot), 0, false, p.Message)); err != nil {
				return err
			}
		}
		select {
		case <-outbox.Filled():
		case <-alive.Done():
			return nil
		case <-closing:
			if outbox.Backlog() == 0 {
				return nil
			}
		}
	}
}

// receive runs on paho's one goroutine for handlers, and so must not block.
func (l *Link) receive(_ paho.Client, m paho.Message) {
	at := time.Now()
	if m.Retained() {
		return // none of ours is
	}
	if m.Topic() == l.topics.discovery() {
		l.discovery.request()
	} else if p, ok := l.topics.label(m.Topic()); ok {
		p.Message, p.At = m.Payload(), at
		l.inbox.Put(p)
	}
}

func await(alive context.Context, token paho.Token) error {
	select {
	case <-token.Done():
		return token.Error()
	case <-alive.Done():
		return context.Cause(alive)
	}
}
