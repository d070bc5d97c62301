package control

import (
	"crypto/ed25519"
	"crypto/rand"
	"encoding/binary"

	"github.com/fxamacker/cbor/v2"

	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Token is a random number that names a boot, a controller or a command.
type Token uint64

// NewToken draws one, which is never zero.
func NewToken() Token {
	var raw [8]byte
	rand.Read(raw[:])
	return Token(binary.LittleEndian.Uint64(raw[:]) | 1<<63)
}

// Controller is who sent a command.
type Controller struct {
	ID       Token  `cbor:"1,keyasint"`
	Operator string `cbor:"2,keyasint"` // user@host
}

// signed is every message from a controller.
type signed struct {
	Command   []byte `cbor:"1,keyasint"`
	Signature []byte `cbor:"2,keyasint"`
}

// command is good for one boot of one node, once, and for a short while.
type command struct {
	Node     mesh.Name       `cbor:"1,keyasint"`
	Boot     Token           `cbor:"2,keyasint"`
	ID       Token           `cbor:"3,keyasint"`
	NotAfter monoclock.Time  `cbor:"4,keyasint"` // by the node's clock
	From     Controller      `cbor:"5,keyasint"`
	Verb     Verb            `cbor:"6,keyasint"`
	Request  cbor.RawMessage `cbor:"7,keyasint"`
}

// report is every message from a node. It has one of its fields.
type report struct {
	Reply  *reply  `cbor:"1,keyasint,omitempty"`
	Status *Status `cbor:"2,keyasint,omitempty"`
	Table  *Table  `cbor:"3,keyasint,omitempty"`
}

type reply struct {
	To      Token           `cbor:"1,keyasint"`
	Result  cbor.RawMessage `cbor:"2,keyasint,omitempty"`
	Refusal *Refusal        `cbor:"3,keyasint,omitempty"`
	// Received and Sent let any command measure the clock.
	Received monoclock.Time `cbor:"4,keyasint"`
	Sent     monoclock.Time `cbor:"5,keyasint"`
	// Padding makes a ping's reply as long as the ping, so that both take as long on a serial line.
	Padding []byte `cbor:"6,keyasint,omitempty"`
}

// signingContext keeps a signature made here from meaning anything elsewhere.
const signingContext = "meshctl command 1\x00"

func (k Key) sign(c command) []byte {
	body := encode(c)
	return encodeMessage(signed{Command: body, Signature: ed25519.Sign(k.private, append([]byte(signingContext), body...))})
}

func (p PublicKey) signed(s signed) bool {
	return ed25519.Verify(p[:], append([]byte(signingContext), s.Command...), s.Signature)
}

// Cause is why a node refused a command.
type Cause string

// The causes.
const (
	Unreadable Cause = "unreadable"
	Unsigned   Cause = "unsigned"
	WrongKey   Cause = "wrong_key"
	WrongNode  Cause = "wrong_node"
	WrongBoot  Cause = "wrong_boot"
	Stale      Cause = "stale"
	Replayed   Cause = "replayed"
	Held       Cause = "held"    // another controller has the lease
	Unknown    Cause = "unknown" // the verb, to an older agent
	Failed     Cause = "failed"  // it was allowed, and did not work
)

// Refusal is a node's answer to a command that it did not carry out.
type Refusal struct {
	Cause  Cause  `cbor:"1,keyasint"`
	Detail string `cbor:"2,keyasint,omitempty"`
}

func (r *Refusal) Error() string { return r.Diagnose().Error() }

// Diagnose words the refusal for people.
func (r *Refusal) Diagnose() (d diagnosis.Diagnosis) {
	switch r.Cause {
	case WrongKey:
		d.Cause, d.Remedy = "it holds another lab's key", "use that key, or provision the node again"
	case Held:
		d.Cause = "the lab is held by " + r.Detail + ", until it has finished or been silent for " + LeaseTerm.String()
		d.Remedy = "wait, or watch with `meshctl --read-only`"
	case Unknown:
		d.Cause, d.Remedy = "its agent is too old to know "+r.Detail, "update it with `meshctl deploy`"
	case Failed:
		d.Cause = r.Detail
	default:
		d.Cause = "it refused the command as " + string(r.Cause)
	}
	return d
}
