package deploy

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/controltest"
	"github.com/meshctl/meshctl/internal/control/upgrade"
	"github.com/meshctl/meshctl/internal/mesh"
)

func TestOnlyWhatCannotFitIsRefused(t *testing.T) {
	const size, packed = 10_000 << 10, 3_500 << 10
	for _, c := range []struct {
		name   string
		free   room
		unsent int64
		want   string
	}{
		{"a router whose flash compresses", room{program: 5_600 << 10, state: 60 << 20}, packed, ""},
		{"a router that is full", room{program: 2_000 << 10, state: 60 << 20}, packed, "2000 KiB free beside its agent, and the new one needs at least 3500;"},
		{"ext4", room{program: 5_600 << 10, state: 60 << 20, uncompressed: true}, packed, "needs 10000;"},
		{"one ext4 for both", room{program: 12_000 << 10, state: 12_000 << 10, uncompressed: true}, packed, "needs 13500;"},
		{"the same, resumed", room{program: 12_000 << 10, state: 12_000 << 10, uncompressed: true}, 1_000 << 10, ""},
		{"little memory", room{program: 5_600 << 10, state: 900 << 10}, 1_000 << 10, "900 KiB free in its state folder, and the transfer needs 1000;"},
		{"ramfs", room{program: -1, state: -1}, packed, ""},
	} {
		if err := c.free.check(size, packed, c.unsent); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %v; want %q", c.name, err, c.want)
		}
	}
}

// The node does as the first release does: it keeps the packed agent when unpacking fails.
func TestANodeThatCannotTakeTheAgentKeepsNoneOfIt(t *testing.T) {
	packed := bytes.Repeat([]byte("agent"), 100_000)
	for _, c := range []struct {
		free      int64
		held      int
		unpacking string
		want      string
	}{
		{600 << 10, 0, "write .meshagent.n1.new: no space left on device", "600 KiB free beside its agent, and the new one needs more"},
		{600 << 10, 0, "open .meshagent.n1.new: read-only file system", "read-only file system"},
		{100 << 10, 1000, "", "needs at least 489"},
		{100 << 10, len(packed), "", "needs at least 489"},
	} {
		synctest.Test(t, func(t *testing.T) {
			key, hub, dir := control.NewKey(), &controltest.Hub{}, t.TempDir()
			server := control.NewServer("n1", key.Public(), monoclock.Fake("boot"), hub.Node("n1"))
			blobs, err := control.NewBlobStore(dir, server)
			if err = errors.Join(err, os.WriteFile(fmt.Sprintf("%s/%x", dir, sha256.Sum256(packed)), packed[:c.held], 0o600)); err != nil {
				t.Fatal(err)
			}
			control.Handle(server, upgrade.Try, func(offer upgrade.Offer) (control.None, error) {
				if _, err := blobs.Verified(offer.Packed); err != nil {
					return control.None{}, err
				}
				return control.None{}, errors.New(c.unpacking)
			})
			client := control.NewClient(key, "ann@field", hub.Controller())
			defer client.Close()
			go server.Serve(t.Context(), func() control.Status { return control.Status{} })

			j := &job{client: client, senders: make(chan struct{}, 1), Result: Result{Node: "n1"}, Options: Options{Progress: func(mesh.Name, int64, int64) {}}}
			p := probation{job: j, offer: upgrade.Offer{Size: 3 * int64(len(packed))}}
			if err := p.deliver(t.Context(), packed, room{program: c.free, state: 60 << 20}); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%v; want %q", err, c.want)
			}
			if left, _ := os.ReadDir(dir); len(left) > 0 {
				t.Errorf("%+v: it is left with %v", c, left)
			}
		})
	}
}
