//go:build system && linux

package systest

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/testenv/release"
)

// The rootfs_data partitions of two routers, in KiB, from the boot logs in greearb/ath10k-ct#145 and openwrt/openwrt#2030.
const archerC7, archerC60 = 10688, 3136

// routerInit lays the guest out as OpenWrt is: what is written to /usr/bin and /etc goes through overlayfs to JFFS2,
// and /tmp is memory. The radios have no interfaces, and are hidden in a namespace until they are plugged in.
const routerInit = guestStart + `for module in /flash/*; do case $module in *mtdram*) mtdram=$module ;; *) insmod $module ;; esac; done
flash() {
	if [ -e /sys/class/mtd/mtd0 ]; then umount -l /etc /usr/bin; umount /overlay; rmmod mtdram; fi
	insmod $mtdram total_size=$1 erase_size=64 && mount -t jffs2 -o compr=$2 mtd0 /overlay || return
	for dir in /usr/bin /etc; do
		mkdir -p /overlay/upper$dir /overlay/work$dir
		mount -t overlay -o lowerdir=$dir,upperdir=/overlay/upper$dir,workdir=/overlay/work$dir overlay $dir || return
	done
}
# JFFS2 counts a block as free only once it has been erased, which it does in the background.
room() {
	free=; until [ "$free" = "${before:-none}" ]; do before=$free; sleep 1; free=$(df -k /overlay | awk 'END { print $4 }'); done
	echo $free
}
mkdir /overlay; mount -t tmpfs -o size=60m tmp /tmp
ip addr add 10.0.2.15/24 dev eth0; ip link set eth0 up
unshare -n sleep 100000 &
unplugged=$!
until [ "$(readlink /proc/$!/ns/net)" != "$(readlink /proc/1/ns/net)" ]; do sleep 0.01; done
for i in 0 1 2 3; do iw dev wlan$i del; iw phy phy$i set netns $unplugged; done
plug() { nsenter -t $unplugged -n iw "phy#$1" set netns 1; }
` + guestShell

// router is a guest with the flash of a small router, and its controller.
type router struct {
	controller
	guest *machine
}

func bootRouter(t *testing.T, agents map[string]string) router {
	c := newController(t, fmt.Sprintf("version: 1\nkind: physical\nbroker: {listen: %q}\nradio: {mode: ibss, channel: 6}\nnodes: 1\n", brokerAddress))
	c.do(t, "provision n1 --out n1 --broker tcp://"+guestBroker)
	root := newImage(t, routerInit)
	for n, module := range loadOrder(t, filepath.Dir(filepath.Dir(root.kernel)), "jffs2", "overlay", "mtdram") {
		root.put(t, fmt.Sprintf("flash/%02d-%s.ko", n, module.name), module.data)
	}
	root.put(t, "etc/openwrt_release", nil)
	root.put(t, "etc/rc.common", readFile(t, "testdata/rc.common"))
	root.copyFolder(t, "n1", filepath.Join(c.dir, "n1"))
	for name, path := range agents {
		root.put(t, "agents/"+name, readFile(t, path))
	}
	daemon(t, c.command("up"))
	return router{c, boot(t, root, consoleLog(t), 1)}
}

// room returns the KiB that are free on the flash.
func (r router) room(t *testing.T) int {
	t.Helper()
	free, err := strconv.Atoi(strings.TrimSpace(r.guest.do(t, "room")))
	must(t, err)
	return free
}

// leave fills the flash with what does not compress, until about so many KiB are free.
func (r router) leave(t *testing.T, free int) {
	t.Helper()
	const withHeaders = 4096 + 2*68 // each page has a node's header, and now and then two
	r.guest.do(t, "dd if=/dev/urandom bs=4096 count=%d >>/overlay/filler", (r.room(t)-free)<<10/withHeaders)
}

// contents describes all that a failure must leave as it was: the flash's files, the blob store, and the processes.
func (r router) contents(t *testing.T) string {
	t.Helper()
	return r.guest.do(t, "find /overlay/upper /tmp/meshagent/shelf -type f -exec md5sum {} + 2>/dev/null | sort; pidof meshagent; true")
}

// failSafely runs a step that must fail, and must change nothing.
func (r router) failSafely(t *testing.T, step func() (complaint string), want ...string) {
	t.Helper()
	before := r.contents(t)
	contains(t, step(), want...)
	if after := r.contents(t); after != before {
		t.Errorf("the router had\n%s\nand is left with\n%s", before, after)
	}
}

func (r router) failToInstall(t *testing.T, agent string, want ...string) {
	t.Helper()
	r.failSafely(t, func() string {
		said, _ := r.guest.try(t, "sh /n1/install.sh /agents/"+agent)
		return said
	}, want...)
}

func (r router) failToDeploy(t *testing.T, agent string, want ...string) {
	t.Helper()
	r.failSafely(t, func() string { return r.deploy(t, "n1", "--agent "+agent, "failed").Error }, want...)
	r.awaitReady(t)
}

// packedSize returns the KiB that deploy sends of a program.
func packedSize(t *testing.T, path string) int {
	var packed bytes.Buffer
	deflate := gzip.NewWriter(&packed)
	_, err := deflate.Write(readFile(t, path))
	must(t, err)
	must(t, deflate.Close())
	return packed.Len() >> 10
}

func buildForMIPS(t *testing.T) (path string) {
	path = filepath.Join(t.TempDir(), "meshagent")
	cmd := exec.Command("go", "build", "-buildvcs=false", "-trimpath", "-ldflags=-s -w", "-o", path, "../cmd/meshagent")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOARCH=mips", "GOMIPS=softfloat")
	output(t, cmd)
	return path
}

// TestOnARouter has Linux's JFFS2 on mtdram. Debian's kernel lacks the LZMA that OpenWrt adds to it, so it uses zlib.
func TestOnARouter(t *testing.T) {
	needPlatforms(t)
	release.Need(t)
	agents := map[string]string{"released": built(releaseDir + "/meshagent"), "amd64": built("meshagent"), "mips": buildForMIPS(t)}
	r := bootRouter(t, agents)

	t.Run("two agents fit an Archer C7", func(t *testing.T) {
		for _, c := range [][2]string{{"mips", "lzo"}, {"mips", "zlib"}, {"amd64", "zlib"}} {
			arch, compressor := c[0], c[1]
			r.guest.do(t, "flash %d %s", archerC7, compressor)
			empty := r.room(t)
			r.guest.do(t, "cp /agents/%s /usr/bin/meshagent", arch)
			taken, packed := empty-r.room(t), packedSize(t, agents[arch])
			t.Logf("%s: %d KiB, %d packed, takes %d of %d on JFFS2 with %s", arch, len(readFile(t, agents[arch]))>>10, packed, taken, empty, compressor)
			if taken < packed {
				t.Error("deploy takes the packed size for a lower bound")
			} else if compressor == "zlib" && 2*taken > empty {
				t.Error("there is no room to deploy")
			}
		}
	})
	t.Run("install.sh leaves an Archer C60 as it was", func(t *testing.T) {
		r.guest.do(t, "flash %d zlib", archerC60)
		r.failToInstall(t, "amd64", "No space left", "nothing has been changed")
	})

	r.guest.do(t, "flash %d zlib && sh /n1/install.sh /agents/released", archerC7)
	t.Run("a radio that appears late gets its interface", func(t *testing.T) {
		r.awaitFinding(t, "n1", "no_interface")
		r.guest.do(t, "plug 2")
		if mode := r.awaitReady(t).Nodes[0].Radio.Cell.Mode; mode != "ibss" {
			t.Errorf("the radio's mode is %q", mode)
		}
	})
	r.guest.do(t, "[ -e /sys/class/net/wlan0 ] || /etc/init.d/meshagent restart") // so that the rest can be judged by itself

	t.Run("the released meshctl refuses a router that has room", func(t *testing.T) {
		poll(t, "its refusal", func() bool {
			p := start(t, r.commandOf(built(releaseDir+"/meshctl"), "deploy --agent "+built("meshagent")))
			return p.wait() == turnedAway && p.hasSaid("KiB free beside its agent")
		})
	})
	for _, update := range []struct{ from, to, version string }{{"released", "meshagent", presentVersion}, {"present", "meshagent-next", nextVersion}} {
		agent := built(update.to)
		t.Run("the "+update.from+" agent outlives a full flash", func(t *testing.T) {
			defer r.guest.do(t, "rm /overlay/filler")
			r.leave(t, packedSize(t, agent)+128)
			r.failToDeploy(t, agent, "KiB free beside its agent, and the new one needs more")
			r.leave(t, 2048)
			r.failToDeploy(t, agent, "KiB free beside its agent, and the new one needs at least")
			r.failToInstall(t, "mips", "nothing has been changed", "remove the old agent first")
		})
		t.Run("the "+update.from+" agent is updated", func(t *testing.T) {
			t.Logf("%d KiB are free", r.room(t))
			r.deploy(t, "n1", "--agent "+agent, "updated")
			contains(t, r.guest.do(t, "/overlay/upper/usr/bin/meshagent --version"), update.version+" ")
			if left := r.guest.do(t, "find /overlay/upper/usr/bin /tmp/meshagent/shelf -type f -size +1000k ! -name meshagent"); left != "" {
				t.Errorf("left behind: %s", left)
			}
			r.awaitReady(t)
		})
	}
}
