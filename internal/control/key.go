package control

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/meshctl/meshctl/internal/base/fileio"
)

// Key is a lab's private key. Its file is PKCS #8 in PEM, as OpenSSL writes one.
type Key struct{ private ed25519.PrivateKey }

// PublicKey is the half that nodes hold.
type PublicKey [ed25519.PublicKeySize]byte

const (
	pemType    = "PRIVATE KEY"
	maxKeyFile = 16 << 10
)

// NewKey makes a key.
func NewKey() Key {
	_, private, _ := ed25519.GenerateKey(nil) // the system's source never fails
	return Key{private}
}

// LoadKey reads a key from a file that only its owner may read.
func LoadKey(path string) (Key, error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return Key{}, fmt.Errorf("there is no lab key at %s; copy the one that the nodes were provisioned with, or make one with `meshctl init`", path)
	} else if err != nil {
		return Key{}, err
	}
	if info.Mode().Perm()&0o077 != 0 {
		return Key{}, fmt.Errorf("others can read the lab key, which commands every node; run `chmod 600 %s`", path)
	}
	text, err := fileio.Read(path, maxKeyFile)
	if err != nil {
		return Key{}, err
	}
	var key Key
	if err := key.UnmarshalText(text); err != nil {
		return Key{}, fmt.Errorf("%s: %w", path, err)
	}
	return key, nil
}

// MarshalText writes the key's file.
func (k Key) MarshalText() ([]byte, error) {
	der, err := x509.MarshalPKCS8PrivateKey(k.private)
	return pem.EncodeToMemory(&pem.Block{Type: pemType, Bytes: der}), err
}

// UnmarshalText reads the key's file.
func (k *Key) UnmarshalText(text []byte) error {
	if block, _ := pem.Decode(text); block != nil && block.Type == pemType {
		parsed, _ := x509.ParsePKCS8PrivateKey(block.Bytes)
		if private, ok := parsed.(ed25519.PrivateKey); ok {
			k.private = private
			return nil
		}
	}
	return errors.New("this is not an Ed25519 private key in PEM; `meshctl init` makes one")
}

// Public returns the half for the nodes.
func (k Key) Public() PublicKey { return PublicKey(k.private[ed25519.SeedSize:]) }

// Secret is for deriving the embedded broker's passwords.
func (k Key) Secret() []byte { return k.private.Seed() }

// String keeps the key out of logs.
func (k Key) String() string { return "lab key" }

func (p PublicKey) String() string { return base64.StdEncoding.EncodeToString(p[:]) }

// MarshalText writes base64.
func (p PublicKey) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads base64.
func (p *PublicKey) UnmarshalText(text []byte) error {
	raw, err := base64.StdEncoding.DecodeString(string(text))
	if err != nil || len(raw) != len(p) {
		return errors.New("this is not a lab's public key; `meshctl provision` writes it")
	}
	*p = PublicKey(raw)
	return nil
}
