package provision

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/agent"
	"github.com/meshctl/meshctl/internal/config/inventory"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/broker"
	"github.com/meshctl/meshctl/internal/testenv"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func write(path, text string) {
	must(0, os.MkdirAll(filepath.Dir(path), 0o755))
	must(0, os.WriteFile(path, []byte(text), 0o600))
}

func read(path ...string) string { return string(must(os.ReadFile(filepath.Join(path...)))) }

func kit(t *testing.T, text string) (*inventory.Inventory, control.Key) {
	dir, key := t.TempDir(), control.NewKey()
	write(filepath.Join(dir, "lab.key"), string(must(key.MarshalText())))
	write(filepath.Join(dir, "password"), "the controller's\n")
	return must(inventory.Parse(filepath.Join(dir, "inventory.yaml"), []byte("version: 1\nkind: physical\n"+text))), key
}

func TestTheFolderWorksAnywhereAndHoldsOnlyTheNodesSecrets(t *testing.T) {
	inv, key := kit(t, "broker: {listen: '192.0.2.1:1883'}\nradio: {ssid: 'a: \"b\" #c', country: no, tx_power: 12}\nnodes: 2")
	made, moved := filepath.Join(t.TempDir(), "n2"), filepath.Join(t.TempDir(), "elsewhere")
	result := must(Write(made, inv, "n2", Options{JournalLimit: "8MiB"}))
	must(0, os.Rename(made, moved))
	must(agent.LoadConfig(filepath.Join(moved, configName)))

	if got := read(moved, "broker.password"); got != broker.Password(key.Secret(), "n2")+"\n" {
		t.Errorf("the password is %q", got)
	}
	private := strings.Split(string(must(key.MarshalText())), "\n")[1]
	for _, name := range result.Files {
		if text := read(moved, name); strings.Contains(text, private) || strings.Contains(text, made) {
			t.Errorf("%s holds the private key, or where it was made", name)
		}
	}
	for _, line := range []string{"address: 10.77.0.2/24", `url: "tcp://192.0.2.1:1883"`, `ssid: "a: \"b\" #c"`, `country: "NO"`, "tx_power: 12 dBm", key.Public().String()} {
		if !strings.Contains(read(moved, configName), line) {
			t.Errorf("%s is not in:\n%s", line, read(moved, configName))
		}
	}
}

func TestANodeGetsItsOwnCertificate(t *testing.T) {
	authority := testenv.NewAuthority(t)
	sharedCert, sharedKey := authority.Issue("controller")
	ownCert, ownKey := authority.Issue("n1")
	inv, _ := kit(t, "broker: {url: 'ssl://192.0.2.1', username: lab, password_file: password, tls: {ca: "+authority.File+", cert: "+sharedCert+", key: "+sharedKey+"}}\n"+
		"nodes: [{name: n1, tls: {cert: "+ownCert+", key: "+ownKey+"}}, n2]")
	dir := t.TempDir()
	if result := must(Write(dir, inv, "n1", Options{})); read(dir, "key.pem") != read(ownKey) || read(dir, "ca.pem") != read(authority.File) || len(result.Notes) != 1 {
		t.Errorf("n1 got the wrong files, or the notes %q", result.Notes)
	}
	before := read(dir, configName)
	if result := must(Write(dir, inv, "n2", Options{})); len(result.Notes) != 2 || read(dir, configName+".old") != before {
		t.Errorf("n2 shares the controller's account and certificate, and replaces a file: %+v", result)
	}
}

func TestASerialNodeNeedsNoBroker(t *testing.T) {
	inv, _ := kit(t, "nodes: [{name: n1, serial: {port: /dev/ttyUSB0, node_port: /dev/ttyAMA0}}]")
	dir := t.TempDir()
	if result := must(Write(dir, inv, "n1", Options{})); slices.Contains(result.Files, "broker.password") || strings.Contains(read(dir, configName), "broker") {
		t.Errorf("it was given one: %+v", result)
	}
}

func TestNothingIsWrittenThatCouldNotWork(t *testing.T) {
	for _, c := range []struct {
		broker, want string
		options      Options
	}{
		{"{listen: '0.0.0.0:1883'}", "--broker tcp://ADDRESS:1883", Options{}},
		{"{url: 'tcp://10.77.0.200'}", "inside the kit's subnet", Options{}},
		{"{url: 'tcp://192.0.2.1', username: a, password_file: gone}", "gone", Options{}},
		{"{}", "no user or password", Options{URL: "tcp://a:b@192.0.2.1"}},
		{"{}", "the broker's scheme", Options{URL: "http://192.0.2.1"}},
		{"{}", "not a size", Options{JournalLimit: "lots"}},
		{"{}", "an account by itself", Options{Username: "n1"}},
	} {
		inv, _ := kit(t, "nodes: 1\nbroker: "+c.broker)
		dir := t.TempDir()
		if _, err := Write(dir, inv, "n1", c.options); err == nil || !strings.Contains(err.Error(), c.want) || len(must(os.ReadDir(dir))) > 0 {
			t.Errorf("%s %+v: %v; want %q, and no files", c.broker, c.options, err, c.want)
		}
	}
}
