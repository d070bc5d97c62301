package mqtt

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"strconv"
	"strings"

	"github.com/meshctl/meshctl/internal/mesh"
)

// Config says which broker to use, and as whom.
type Config struct {
	URL      string // such as tcp://HOST:1883, tls://HOST:8883 or wss://HOST/PATH
	Lab      mesh.Name
	Username string
	Password string
	TLS      *tls.Config `json:"-"` // nil trusts the system's authorities
}

// Files names where the secrets of a Config are kept. Any may be empty.
type Files struct {
	Password      string // one line
	CA, Cert, Key string // PEM
}

// maxFile is well above the size of a system's whole bundle of authorities.
const maxFile = 4 << 20

// Load returns c with the password and TLS settings that the files hold.
func (c Config) Load(files Files) (Config, error) {
	if files.Password != "" {
		text, err := readFile("password", files.Password, true)
		if err != nil {
			return Config{}, err
		}
		c.Password = strings.TrimRight(strings.TrimPrefix(string(text), "\ufeff"), "\r\n")
		if c.Password == "" || strings.ContainsAny(c.Password, "\r\n") {
			return Config{}, fmt.Errorf("%s must hold the broker's password on one line, and nothing else", files.Password)
		}
	}
	if files.CA == "" && files.Cert == "" && files.Key == "" {
		return c, nil
	}
	c.TLS = &tls.Config{MinVersion: tls.VersionTLS12}
	var caErr, certErr error
	c.TLS.RootCAs, caErr = files.authorities()
	c.TLS.Certificates, certErr = files.certificates()
	if err := errors.Join(caErr, certErr); err != nil {
		return Config{}, err
	}
	return c, nil
}

func (f Files) authorities() (*x509.CertPool, error) {
	if f.CA == "" {
		return nil, nil
	}
	text, err := readFile("CA certificate", f.CA, false)
	if err != nil {
		return nil, err
	}
	pool := x509.NewCertPool()
	if !pool.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("%s holds no certificate; give the CA's certificate in PEM form", f.CA)
	}
	return pool, nil
}

func (f Files) certificates() ([]tls.Certificate, error) {
	if f.Cert == "" && f.Key == "" {
		return nil, nil
	}
	if f.Cert == "" || f.Key == "" {
		return nil, errors.New("a client certificate and its key go together; give both or neither")
	}
	cert, certErr := readFile("client certificate", f.Cert, false)
	key, keyErr := readFile("client key", f.Key, true)
	if err := errors.Join(certErr, keyErr); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return nil, fmt.Errorf("%s and %s are not a PEM certificate and its unencrypted key: %w", f.Cert, f.Key, err)
	}
	return []tls.Certificate{pair}, nil
}

func readFile(what, path string, secret bool) ([]byte, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot read the %s: %w", what, err)
	case !info.Mode().IsRegular() || info.Size() > maxFile:
		return nil, fmt.Errorf("%s cannot be the %s; give an ordinary file of at most %d MiB", path, what, maxFile>>20)
	case secret && info.Mode().Perm()&0o077 != 0:
		return nil, fmt.Errorf("%s holds the %s but is open to other users (mode %04o); run chmod 600 on it", path, what, info.Mode().Perm())
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the %s: %w", what, err)
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, maxFile))
}

var schemes = map[string]struct {
	port              string
	secure, webSocket bool
}{
	"tcp": {port: "1883"}, "mqtt": {port: "1883"},
	"tls": {port: "8883", secure: true}, "ssl": {port: "8883", secure: true}, "mqtts": {port: "8883", secure: true},
	"ws": {port: "80", webSocket: true}, "wss": {port: "443", secure: true, webSocket: true},
}

// endpoint checks c. Its errors never quote the URL, in which somebody may have put a password.
func (c Config) endpoint() (endpoint, error) {
	const example = "write one like tcp://192.0.2.1:1883 or tls://broker.example:8883"
	if strings.Contains(c.URL, "@") {
		return endpoint{}, errors.New("the broker's URL holds credentials; give a username and a password file instead")
	}
	u, err := url.Parse(c.URL)
	if err != nil || u.Hostname() == "" || u.RawQuery != "" {
		return endpoint{}, errors.New("the broker's URL is not a scheme, a host and a port; " + example)
	}
	scheme, known := schemes[u.Scheme]
	port := cmp.Or(u.Port(), scheme.port)
	e := endpoint{address: net.JoinHostPort(u.Hostname(), port), secure: scheme.secure}
	if scheme.webSocket {
		e.webSocket = u.String()
	}
	switch number, err := strconv.ParseUint(port, 10, 16); {
	case !known:
		return endpoint{}, fmt.Errorf("a broker cannot be reached by %q; %s", u.Scheme, example)
	case !scheme.webSocket && strings.Trim(u.Path, "/") != "":
		return endpoint{}, errors.New("the broker's URL has a path, which only ws:// and wss:// use; end it at the port")
	case err != nil || number == 0:
		return endpoint{}, errors.New("the broker's port is not between 1 and 65535; " + example)
	case c.TLS != nil && !e.secure:
		return endpoint{}, errors.New("certificates are given, but the broker's URL is not encrypted; begin it with tls://")
	case c.Password != "" && c.Username == "":
		return endpoint{}, errors.New("a password for the broker is given without a username; give both")
	}
	return e, nil
}
