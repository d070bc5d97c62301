package deploy

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"debug/buildinfo"
	"debug/elf"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/meshctl/meshctl/internal/base/fileio"
	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/upgrade"
)

const maxProgram = 64 << 20

// Builds is an agent, for one or more kinds of processor.
type Builds []*build

type build struct {
	path     string
	platform upgrade.Platform
	digest   control.Digest
	size     int64
	// packed comes out the same each time, which lets a later deploy resume.
	packed func() []byte
}

// Load reads a program, or each one in a folder whose name begins with "meshagent".
func Load(path string) (Builds, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		only, err := read(path)
		return Builds{only}, err
	}
	entries, err := os.ReadDir(path)
	var builds Builds
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), "meshagent") {
			// A release's folder may hold checksums and service files too.
			if b, err := read(filepath.Join(path, entry.Name())); err == nil {
				builds = append(builds, b)
			}
		}
	}
	if len(builds) == 0 && err == nil {
		err = fmt.Errorf("%s holds no meshagent for Linux; name one, or a release's folder, with --agent", path)
	}
	return builds, err
}

func read(path string) (*build, error) {
	program, err := fileio.Read(path, maxProgram)
	if err != nil {
		return nil, err
	}
	platform, err := identify(program)
	if err != nil {
		return nil, fmt.Errorf("%s %w; build an agent with `GOOS=linux go build ./cmd/meshagent`, or take one from a release", path, err)
	}
	return &build{
		path: path, platform: platform, digest: sha256.Sum256(program), size: int64(len(program)),
		packed: sync.OnceValue(func() []byte { return pack(program) }),
	}, nil
}

func pack(program []byte) []byte {
	var packed bytes.Buffer
	deflate := gzip.NewWriter(&packed)
	_, _ = deflate.Write(program) // a bytes.Buffer takes everything
	_ = deflate.Close()
	return packed.Bytes()
}

// identify goes by a program's contents, never its name. Whether it works is for its probation to show.
func identify(program []byte) (upgrade.Platform, error) {
	file, err := elf.NewFile(bytes.NewReader(program))
	if err != nil || file.OSABI != elf.ELFOSABI_NONE && file.OSABI != elf.ELFOSABI_LINUX || file.Type != elf.ET_EXEC && file.Type != elf.ET_DYN {
		return upgrade.Platform{}, errors.New("is not a whole program for Linux")
	}
	info, _ := buildinfo.Read(bytes.NewReader(program)) // nil unless it is a Go program
	if info != nil && strings.HasSuffix(info.Path, "/cmd/meshctl") {
		return upgrade.Platform{}, errors.New("is meshctl, the controller")
	}
	return upgrade.PlatformOf(architecture(file.FileHeader), info), nil
}

// architecture names a machine as GOARCH does.
func architecture(h elf.FileHeader) string {
	arch := strings.ToLower(strings.TrimPrefix(h.Machine.String(), "EM_"))
	switch h.Machine {
	case elf.EM_X86_64:
		return "amd64"
	case elf.EM_AARCH64:
		return "arm64"
	case elf.EM_LOONGARCH:
		return "loong64"
	case elf.EM_MIPS, elf.EM_RISCV:
		if h.Class == elf.ELFCLASS64 {
			arch += "64"
		}
	default:
	}
	if (h.Machine == elf.EM_MIPS || h.Machine == elf.EM_PPC64) && h.Data == elf.ELFDATA2LSB {
		arch += "le"
	}
	return arch
}

// choose prefers a build for the very same platform to one that would merely run on it.
func (all Builds) choose(platform upgrade.Platform) (*build, error) {
	fit := slices.DeleteFunc(slices.Clone(all), func(b *build) bool { return !platform.Runs(b.platform) })
	if exact := slices.DeleteFunc(slices.Clone(fit), func(b *build) bool { return b.platform != platform }); len(exact) > 0 {
		fit = exact
	}
	if len(fit) == 0 {
		var offered []string
		for _, b := range all {
			offered = append(offered, b.platform.String())
		}
		return nil, fmt.Errorf("it needs an agent for %v, and this is for %s; name one that was built for it", platform, textfmt.List(offered))
	}
	if i := slices.IndexFunc(fit, func(b *build) bool { return b.digest != fit[0].digest }); i >= 0 {
		return nil, fmt.Errorf("both %s and %s would run on it; name one of them", fit[0].path, fit[i].path)
	}
	return fit[0], nil
}
