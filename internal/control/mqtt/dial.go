package mqtt

import (
	"context"
	"crypto/tls"
	"net"

	paho "github.com/eclipse/paho.mqtt.golang"
)

// endpoint is a checked Config.URL.
type endpoint struct {
	address   string // host:port
	secure    bool
	webSocket string // the whole URL, if MQTT is spoken over one
}

func (e endpoint) dial(ctx context.Context, config *tls.Config) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: timeout}
	switch {
	case e.webSocket != "":
		return e.dialWebSocket(ctx, config)
	case e.secure:
		return (&tls.Dialer{NetDialer: dialer, Config: config}).DialContext(ctx, "tcp", e.address)
	default:
		return dialer.DialContext(ctx, "tcp", e.address)
	}
}

// dialWebSocket cannot interrupt paho's handshake, so if ctx ends it leaves that to finish alone.
func (e endpoint) dialWebSocket(ctx context.Context, config *tls.Config) (net.Conn, error) {
	opened, failed := make(chan net.Conn), make(chan error, 1)
	go func() {
		conn, err := paho.NewWebsocket(e.webSocket, config, timeout, nil, nil)
		if err != nil {
			failed <- err
			return
		}
		select {
		case opened <- conn:
		case <-ctx.Done():
			conn.Close()
		}
	}()
	select {
	case conn := <-opened:
		return conn, nil
	case err := <-failed:
		return nil, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}
