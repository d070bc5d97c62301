package mqtt

import (
	"crypto/tls"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/meshctl/meshctl/internal/testenv"
)

func TestURLs(t *testing.T) {
	for url, want := range map[string]endpoint{
		"tcp://192.0.2.1":           {"192.0.2.1:1883", false, ""},
		"MQTT://broker.example/":    {"broker.example:1883", false, ""},
		"wss://broker.example/mqtt": {"broker.example:443", true, "wss://broker.example/mqtt"},
		"mqtts://broker.example":    {"broker.example:8883", true, ""},
		"ssl://[2001:db8::1]:443":   {"[2001:db8::1]:443", true, ""},
	} {
		if got, err := (Config{URL: url}).endpoint(); got != want || err != nil {
			t.Errorf("%s: got %v, %v", url, got, err)
		}
	}
}

func TestBadConfigsAreRefusedWithoutQuotingSecrets(t *testing.T) {
	for want, config := range map[string]Config{
		"holds credentials":  {URL: "tcp://me:hunter2@192.0.2.1"},
		"a scheme, a host":   {URL: "192.0.2.1:1883?password=hunter2"},
		`reached by "http"`:  {URL: "http://192.0.2.1"},
		"has a path":         {URL: "tcp://192.0.2.1/hunter2"},
		"1 and 65535":        {URL: "tcp://192.0.2.1:70000"},
		"begin it with tls":  {URL: "tcp://192.0.2.1", TLS: &tls.Config{}},
		"without a username": {URL: "tcp://192.0.2.1", Password: "hunter2"},
	} {
		_, err := config.endpoint()
		if text := fmt.Sprint(err); !strings.Contains(text, want) || strings.Contains(text, "hunter2") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestLoad(t *testing.T) {
	file := func(text string, mode os.FileMode) string {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, []byte(text), mode); err != nil || os.Chmod(path, mode) != nil {
			t.Fatal("cannot write", path)
		}
		return path
	}
	if c, err := (Config{}).Load(Files{Password: file("\ufeffhunter2 \r\n", 0o600)}); c.Password != "hunter2 " || c.TLS != nil || err != nil {
		t.Errorf("got %+v, %v", c, err)
	}
	ca := testenv.NewAuthority(t)
	cert, key := ca.Issue("n1")
	_, otherKey := ca.Issue("n2")
	for want, files := range map[string]Files{
		"password but is open to other users (mode 0644)": {Password: file("hunter2", 0o644)},
		"client key but is open to other users":           {Cert: cert, Key: file("hunter2", 0o640)},
		"on one line":                                     {Password: file("me\nhunter2\n", 0o600)},
		"cannot read the password":                        {Password: filepath.Join(t.TempDir(), "missing")},
		"an ordinary file":                                {CA: t.TempDir()},
		"holds no certificate":                            {CA: key},
		"give both or neither":                            {Cert: cert},
		"and its unencrypted key":                         {Cert: cert, Key: otherKey},
	} {
		_, err := Config{}.Load(files)
		if text := fmt.Sprint(err); !strings.Contains(text, want) || strings.Contains(text, "hunter2") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestDiscoveriesAreSpacedButNoneGoesUnanswered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		var answers []time.Duration
		r := discoveryLimiter{announce: func() { answers = append(answers, time.Since(began)) }}
		for range 100 {
			r.request()
			time.Sleep(time.Millisecond)
		}
		time.Sleep(900 * time.Millisecond)
		r.request()
		r.request()
		r.stop()
		time.Sleep(time.Second)
		if want := []time.Duration{0, discoveryGap, time.Second}; !slices.Equal(answers, want) {
			t.Errorf("answered at %v, want %v", answers, want)
		}
	})
}

func FuzzLabel(f *testing.F) {
	for _, tail := range []string{"pi.1/up/0", "n1/serial/255", "n1/down/256", "n1/up/01", "../up/1", "n1/up/1/2", "roll"} {
		f.Add("meshctl/v1/roof/" + tail)
	}
	f.Fuzz(func(t *testing.T, topic string) {
		p, ok := topicsOf("roof").label(topic)
		levels := strings.Split(topic, "/")
		if ok && (len(levels) != 6 || levels[2] != "roof" || levels[3] != string(p.Node) || p.Node.Validate() != nil ||
			p.Serial != (levels[4] == "serial") || levels[5] != fmt.Sprint(p.Slot)) {
			t.Errorf("%q is labelled %+v", topic, p)
		}
	})
}
