package upgrade

import (
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Installer is a node's side of an upgrade. It outlives the node hosts that it serves, to tell how a probation went.
type Installer struct {
	program   string
	candidate string   // beside the program, so that one rename installs it
	parent    *os.File // takes the confirmation, if this process is on probation
	build     func() (control.Digest, error)

	// Commands run one at a time, and never during a probation.
	offer  *Offer // unpacked, and awaiting its probation
	failed control.Token
	why    string
	// refusals has the latest offer that could not be unpacked, to answer its repeats alike.
	refusals map[control.Token]error
}

// NewInstaller clears away what an interrupted probation left. Call it with the node's state folder locked.
func NewInstaller(node mesh.Name) (*Installer, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, fmt.Errorf("cannot find this program's file: %w", err)
	}
	i := &Installer{
		program: program, parent: parentOnProbation(),
		// Agents that share a machine may share a program too.
		candidate: filepath.Join(filepath.Dir(program), ".meshagent."+string(node)+".new"),
		build:     sync.OnceValues(ownBuild),
	}
	if i.parent == nil {
		_ = os.Remove(i.candidate) // there seldom is one
	}
	return i, nil
}

// ownBuild reads the program that is running, even if its file has been replaced.
func ownBuild() (control.Digest, error) {
	file, err := os.Open("/proc/self/exe")
	if err != nil {
		return control.Digest{}, err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return control.Digest(hash.Sum(nil)), err
}

// isUncompressed is false for JFFS2, UBIFS, btrfs, F2FS and ZFS, and for overlayfs, which hides what lies beneath it.
func isUncompressed(dir string) bool {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil {
		return false
	}
	switch uint32(stat.Type) {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.MSDOS_SUPER_MAGIC, unix.TMPFS_MAGIC:
		return true
	default:
		return false
	}
}

// Serve adds the commands to a server. When there is an agent to try it calls stepAside,
// which must have the caller let go of the radio, the links and the state folder, and then call Probation.
func (i *Installer) Serve(server *control.Server, blobs *control.BlobStore, stepAside func()) {
	control.Handle(server, Inspect, func(control.None) (Agent, error) {
		build, err := i.build()
		dir := filepath.Dir(i.program)
		return Agent{
			Platform: ownPlatform(), Build: build, OnProbation: i.parent != nil,
			Room: health.Room(dir), Uncompressed: isUncompressed(dir), Failed: i.failed, Why: i.why,
		}, err
	})
	control.Handle(server, Try, func(offer Offer) (control.None, error) {
		err := i.accept(offer, blobs)
		if i.offer != nil {
			stepAside()
		}
		return control.None{}, err
	})
	control.Handle(server, Confirm, func(build control.Digest) (control.None, error) { return control.None{}, i.confirm(build) })
}

func (i *Installer) accept(offer Offer, blobs *control.BlobStore) error {
	own, err := i.build()
	switch {
	case err != nil:
		return err
	case offer.Build == own || offer.ID == i.failed || i.offer != nil:
		return nil // a repeat
	case i.refusals[offer.ID] != nil:
		return i.refusals[offer.ID]
	case i.parent != nil:
		return errors.New("another agent is on probation there; wait until it has been rolled back")
	}
	packed, err := blobs.Verified(offer.Packed)
	if err != nil {
		return err
	}
	defer os.Remove(packed) // whatever the outcome, as on OpenWrt it takes the memory that journals need
	if err := unpack(packed, i.candidate, offer); err != nil {
		_ = os.Remove(i.candidate) // it may never have been made
		err = fmt.Errorf("it cannot put the new agent beside %s: %w; make room there, or install the agent in a folder that it can write to", i.program, err)
		i.refusals = map[control.Token]error{offer.ID: err}
		return err
	}
	i.offer = &offer
	return nil
}

func unpack(packed, path string, offer Offer) error {
	in, err := os.Open(packed)
	if err != nil {
		return err
	}
	defer in.Close()
	content, err := gzip.NewReader(in)
	if err != nil {
		return err
	}
	out, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o755)
	if err != nil {
		return err
	}
	hash := sha256.New()
	_, err = io.CopyN(io.MultiWriter(out, hash), content, offer.Size)
	if err := errors.Join(err, out.Sync(), out.Close()); err != nil {
		return err
	}
	if control.Digest(hash.Sum(nil)) != offer.Build {
		return errors.New("it is not the program that was signed for")
	}
	return nil
}

func (i *Installer) confirm(build control.Digest) error {
	if own, err := i.build(); err != nil || own != build {
		return errors.Join(errors.New("it is not running that agent"), err)
	}
	if i.parent == nil {
		return nil // a repeat
	}
	_, err := i.parent.WriteString(confirmation)
	return err
}
