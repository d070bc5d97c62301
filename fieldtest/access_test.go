//go:build linux

package fieldtest

import (
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
)

// command and envelope are written from docs/control.md alone, so they also hold the wire format still.
type command struct {
	Node     mesh.Name       `cbor:"1,keyasint"`
	Boot     control.Token   `cbor:"2,keyasint"`
	ID       uint64          `cbor:"3,keyasint"`
	NotAfter monoclock.Time  `cbor:"4,keyasint"`
	Verb     string          `cbor:"6,keyasint"`
	Request  cbor.RawMessage `cbor:"7,keyasint"`
}

type envelope struct {
	Command   []byte `cbor:"1,keyasint"`
	Signature []byte `cbor:"2,keyasint"`
}

func (b *bench) seal(c command, key *control.Key) []byte {
	body, err := cbor.Marshal(c)
	b.check(err)
	sealed := envelope{Command: body}
	if key != nil {
		sealed.Signature = ed25519.Sign(ed25519.NewKeyFromSeed(key.Secret()), append([]byte("meshctl command 1\x00"), body...))
	}
	message, err := cbor.Marshal(sealed)
	b.check(err)
	return append([]byte{1}, message...)
}

func TestAnAgentRefusesAndCountsBadCommands(t *testing.T) {
	t.Parallel()
	b := newBench(t, chainKit, "")
	b.up()
	var kit struct {
		Lab    mesh.Name
		Broker string `json:"local_broker"`
		Key    control.Key
	}
	lockFile, err := os.ReadFile(b.glob("meshctl-*/*.kit")[0])
	b.check(errors.Join(err, json.Unmarshal(lockFile, &kit)))
	link, err := mqtt.Controller(mqtt.Config{URL: kit.Broker, Lab: kit.Lab})
	b.check(err)
	client := control.NewClient(kit.Key, "test", link)
	defer client.Close()

	for _, node := range []mesh.Name{"n1", "n2"} { // over MQTT, and over a serial line
		b.await("a heartbeat", func() bool { return client.Peer(node).Present() })
		heard := client.Peer(node).Status
		ping := command{Node: node, Boot: heard.Boot, ID: 1, NotAfter: heard.Uptime.Add(testenv.Patience), Verb: "ping", Request: []byte{0xa0}}
		elsewhere, stale := ping, ping
		elsewhere.Node, stale.NotAfter = "n3", heard.Uptime.Add(-time.Second)
		for _, message := range [][]byte{
			b.seal(ping, nil), b.seal(ping, new(control.NewKey())), b.seal(elsewhere, &kit.Key), b.seal(stale, &kit.Key),
			b.seal(ping, &kit.Key), b.seal(ping, &kit.Key), []byte("reboot"),
		} {
			b.check(link.Send(node, message))
		}
		want := map[control.Cause]uint32{"unsigned": 1, "wrong_key": 1, "wrong_node": 1, "stale": 1, "replayed": 1, "unreadable": 1}
		b.await(fmt.Sprintf("%s to count %v", node, want), func() bool { return maps.Equal(client.Peer(node).Status.Refused, want) })
		_, err := control.Call(t.Context(), client, node, control.Ping, control.None{})
		b.check(err)
	}
}

func TestSecretsStayInTheirFiles(t *testing.T) {
	t.Parallel()
	const password = "correct-horse-battery"
	authority := testenv.NewAuthority(t)
	broker := testenv.StartMosquitto(t, testenv.MosquittoConfig{Authority: authority, Passwords: map[string]string{"lab": password}})
	cert, key := authority.Issue("lab")
	b := newBench(t, chainKit+fmt.Sprintf("# the password is %s\nbroker: {url: %q, username: lab, password_file: secret, tls: {ca: %q, cert: %q, key: %q}}\n",
		password, broker.URL, authority.File, cert, key), chainPlan(5))
	b.write("secret", password+"\n")

	b.check(os.Chmod(filepath.Join(b.dir, "secret"), 0o644))
	b.start(runPlan).ends(exitInput).complains("chmod")
	b.check(os.Chmod(filepath.Join(b.dir, "secret"), 0o600))

	run := b.start(runPlan)
	b.underWay()
	var seen strings.Builder
	for pid, line := range b.processes() {
		environment, _ := os.ReadFile(fmt.Sprintf("/proc/%d/environ", pid))
		seen.WriteString(line + string(environment))
	}
	if info, err := os.Stat(b.glob("meshctl-*/*.kit")[0]); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the file with the kit's key is %v, %v", info, err)
	}
	b.expectWhole(run.ends(exitPassed).outcome(), 5)
	seen.WriteString(run.out.String() + run.err.String())
	b.check(filepath.WalkDir(filepath.Join(b.dir, "runs"), func(path string, _ fs.DirEntry, err error) error {
		content, _ := os.ReadFile(path) // a folder has none
		seen.Write(content)
		return err
	}))
	if text := seen.String(); strings.Contains(text, password) || strings.Contains(text, "PRIVATE KEY") || !strings.Contains(text, "password_file") {
		t.Error("a secret is in the record, the output or a command line, or else the inventory was not looked at")
	}
}
