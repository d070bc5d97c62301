package inventory

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

const usePasswordFile = "put it in a file that only you can read, and name that in password_file"

func readBroker(v yamlfile.Value) Broker {
	if !v.Empty() && !v.IsMapping() && !v.IsList() {
		return Broker{URL: yamlfile.Read(v, "", parseURL)}
	}
	fields := v.Fields("url", "listen", "username", "password_file", "tls", "password")
	fields.Refuse("does not belong in an inventory, which gets copied and shared; "+usePasswordFile, "password")
	broker := Broker{
		URL:          yamlfile.Read(fields.Get("url"), "", parseURL),
		Listen:       yamlfile.Read(fields.Get("listen"), "", parseListen),
		Username:     fields.Get("username").Text(""),
		PasswordFile: fields.Get("password_file").Path(),
		TLS:          readTLS(fields.Get("tls")),
	}
	if broker.URL == "" {
		return broker
	}
	fields.Refuse("is for the embedded broker, but url names another; keep one of them", "listen")
	if broker.Username == "" {
		fields.Refuse("needs a user to go with it; add username", "password_file")
	}
	if scheme, _, _ := strings.Cut(broker.URL, ":"); broker.TLS != (TLS{}) && (scheme == "tcp" || scheme == "mqtt" || scheme == "ws") {
		fields.Refuse("would go unused, as "+scheme+":// is not encrypted; begin the url with ssl:// or wss://", "tls")
	}
	return broker
}

// parseURL fills in the port. Its errors never repeat the text, which may hold a password.
func parseURL(text string) (string, error) {
	if strings.ContainsAny(text, "@?#") {
		return "", errors.New("a user, password or token does not belong in the address; give the user as username, and for the password, " + usePasswordFile)
	}
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" {
		return "", errors.New("this is not a broker's address; write one like tcp://192.0.2.1:1883 or ssl://broker.example:8883")
	}
	scheme, err := param.ParseChoice(u.Scheme, []string{"tcp", "ssl", "ws", "wss", "mqtt", "mqtts", "tls"})
	if err != nil {
		return "", fmt.Errorf("the scheme %w", err)
	}
	usual := map[string]string{"tcp": "1883", "mqtt": "1883", "ws": "80", "wss": "443"}
	port := cmp.Or(u.Port(), usual[scheme], "8883")
	if _, err := notation.Whole(1, 65535)(port); err != nil {
		return "", errors.New("the port is out of range; use 1 to 65535")
	}
	u.Host = net.JoinHostPort(u.Hostname(), port)
	return u.String(), nil
}

func parseListen(text string) (string, error) {
	_, port, err := net.SplitHostPort(text)
	if err == nil {
		_, err = notation.Whole(0, 65535)(port)
	}
	if err != nil {
		return "", errors.New("this is not a host and port; write one like 192.0.2.1:1883")
	}
	return text, nil
}

func readTLS(v yamlfile.Value) TLS {
	fields := v.Fields("ca", "cert", "key")
	if fields.Get("cert").Present() != fields.Get("key").Present() {
		v.Errorf("a certificate and its key go together; give both cert and key, or neither")
	}
	path := func(key string) string {
		if v := fields.Get(key); strings.Contains(v.Text(""), "-----BEGIN") {
			v.Errorf("%s takes a path, not the PEM text; save that in a file, and name the file here", key)
		}
		return fields.Get(key).Path()
	}
	return TLS{CA: path("ca"), Cert: path("cert"), Key: path("key")}
}
