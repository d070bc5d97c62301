package mqtt

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"syscall"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
)

var errSubscription = errors.New("it refused the subscription")

// explain adds the broker's address and a remedy to what ended a connection.
func (l *Link) explain(err error) error {
	return diagnosis.Wrap(fmt.Errorf("the broker at %s: %w", l.endpoint.address, err), l.remedy(err))
}

func (l *Link) remedy(err error) string {
	var (
		invalid x509.CertificateInvalidError
		network *net.OpError
	)
	denied := errors.Is(err, packets.ErrorRefusedNotAuthorised) || errors.Is(err, packets.ErrorRefusedBadUsernameOrPassword)
	switch {
	case denied && l.config.Username == "":
		return "it wants a username and a password"
	case denied:
		return fmt.Sprintf("check the password of %q", l.config.Username)
	case errors.Is(err, errSubscription):
		return fmt.Sprintf("check the lab's name, and that the access list lets %q read that topic", l.config.Username)
	case errors.Is(err, syscall.ECONNREFUSED):
		return "start it, or correct its URL"
	case errors.Is(err, packets.ErrPacketTooLarge):
		return "stop whatever else publishes under " + string(l.topics)
	case is[*net.DNSError](err):
		return "correct the host's name, or give its address"
	case is[x509.HostnameError](err):
		return "use a name or an address that its certificate lists"
	case errors.As(err, &invalid) && invalid.Reason == x509.Expired:
		return "set this machine's clock, or renew the certificate"
	case is[*tls.CertificateVerificationError](err):
		return "give the certificate of the CA that signed the broker's"
	case errors.As(err, &network) && network.Op == "remote error":
		return "give a client certificate that its CA signed"
	case network != nil && network.Op == "dial":
		return "check its URL and the network between"
	case l.endpoint.webSocket != "":
		return "check that it is running, and serves WebSockets on this port and path"
	case l.endpoint.secure:
		return "check that it is running, speaks TLS on this port, and accepts this client certificate"
	default:
		return "check that it is running, and speaks MQTT without TLS on this port"
	}
}

func is[E error](err error) bool {
	var target E
	return errors.As(err, &target)
}
