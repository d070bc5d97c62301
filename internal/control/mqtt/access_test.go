package mqtt_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/control/mqtt"
	"github.com/meshctl/meshctl/internal/testenv"
)

// manualsACL returns the access list that the manual gives.
func manualsACL(t *testing.T) string {
	manual, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "links.md"))
	_, rest, found := strings.Cut(string(manual), "# /etc/mosquitto/acl\n")
	if !found {
		t.Fatalf("the manual has no access list: %v", err)
	}
	acl, _, _ := strings.Cut(rest, "```")
	return acl
}

func TestMosquittoWithPasswordsAndAnAccessList(t *testing.T) {
	m := testenv.StartMosquitto(t, testenv.MosquittoConfig{
		Passwords: map[string]string{"_controller": "_controller's", "n1": "n1's"}, ACL: manualsACL(t),
	})
	as := func(user string) mqtt.Config {
		return mqtt.Config{URL: m.URL, Lab: "roof", Username: user, Password: user + "'s"}
	}
	controller, node := join(t, mqtt.Controller, as("_controller")), join(t, named("n1"), as("n1"))
	impostor := join(t, named("n2"), as("n1"))
	send(t, impostor, "n2", "forged")
	impostor.Close()
	send(t, controller, "n1", "command")
	expect(t, node, "n1", 0, "command")
	send(t, node, "n1", "reply")
	expect(t, controller, "n1", 0, "reply")

	awaitErr(t, named("n3").dial(t, as("n3")), `check the password of "n3"`)
	awaitErr(t, named("n3").dial(t, mqtt.Config{URL: m.URL, Lab: "roof"}), "wants a username and a password")
}

func TestMosquittoWithAPrivateAuthority(t *testing.T) {
	testenv.NoLeaks(t)
	ours, theirs := testenv.NewAuthority(t), testenv.NewAuthority(t)
	m := testenv.StartMosquitto(t, testenv.MosquittoConfig{Authority: ours, ACL: manualsACL(t), Extra: "use_identity_as_username true"})
	config := func(trusted, issuer *testenv.Authority, name string) mqtt.Config {
		files := mqtt.Files{CA: trusted.File}
		if issuer != nil {
			files.Cert, files.Key = issuer.Issue(name)
		}
		c, err := mqtt.Config{URL: m.URL, Lab: "roof"}.Load(files)
		if err != nil {
			t.Fatal(err)
		}
		return c
	}
	controller, node := join(t, mqtt.Controller, config(ours, ours, "_controller")), join(t, named("n1"), config(ours, ours, "n1"))
	send(t, controller, "n1", "command")
	expect(t, node, "n1", 0, "command")
	send(t, node, "n1", "reply")
	expect(t, controller, "n1", 0, "reply")

	misnamed := config(ours, ours, "n2")
	misnamed.TLS.ServerName = "broker.example"
	for _, c := range []struct {
		config mqtt.Config
		want   string
	}{
		{config(theirs, ours, "n2"), "give the certificate of the CA"},
		{config(ours, theirs, "n2"), "client certificate"},
		{config(ours, nil, ""), "client certificate"},
		{misnamed, "that its certificate lists"},
		{mqtt.Config{URL: strings.Replace(m.URL, "tls", "tcp", 1), Lab: "roof"}, "without TLS"},
	} {
		awaitErr(t, named("n2").dial(t, c.config), c.want)
	}
}
