package deploy

import (
	"bytes"
	"debug/elf"
	"encoding/binary"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/control/upgrade"
)

// program is no more than an ELF header.
func program(machine elf.Machine, class elf.Class, order binary.ByteOrder) []byte {
	ident := [elf.EI_NIDENT]byte{0x7f, 'E', 'L', 'F', byte(class), byte(elf.ELFDATA2LSB), 1}
	if order == binary.BigEndian {
		ident[elf.EI_DATA] = byte(elf.ELFDATA2MSB)
	}
	var out bytes.Buffer
	_ = binary.Write(&out, order, elf.Header32{Ident: ident, Type: uint16(elf.ET_EXEC), Machine: uint16(machine), Version: 1})
	return append(out.Bytes(), make([]byte, 64)...) // which makes a 64-bit header of it too
}

func TestAReleaseIsReadByContents(t *testing.T) {
	dir := t.TempDir()
	programs := map[string][]byte{
		"amd64":  program(elf.EM_X86_64, elf.ELFCLASS64, binary.LittleEndian),
		"arm64":  program(elf.EM_AARCH64, elf.ELFCLASS64, binary.LittleEndian),
		"arm":    program(elf.EM_ARM, elf.ELFCLASS32, binary.LittleEndian),
		"mips":   program(elf.EM_MIPS, elf.ELFCLASS32, binary.BigEndian),
		"mipsle": program(elf.EM_MIPS, elf.ELFCLASS32, binary.LittleEndian),
		"text":   []byte("checksums"),
	}
	misnamed := func(arch string) string { return filepath.Join(dir, "meshagent-"+strings.ToUpper(arch)+"-riscv64") }
	for arch, data := range programs {
		if err := os.WriteFile(misnamed(arch), data, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	builds, err := Load(dir)
	if err != nil {
		t.Fatal(err)
	}
	for arch := range programs {
		if b, err := builds.choose(upgrade.Platform{Arch: arch}); (err != nil) != (arch == "text") || err == nil && b.path != misnamed(arch) {
			t.Errorf("%s: chose %+v, %v", arch, b, err)
		}
	}
	for path, want := range map[string]string{misnamed("text"): "not a whole program for Linux", t.TempDir(): "holds no meshagent"} {
		if _, err := Load(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestChoosingAmongVariants(t *testing.T) {
	builds := func(arch string, variants ...string) (all Builds) {
		for i, variant := range variants {
			all = append(all, &build{path: variant, platform: upgrade.Platform{Arch: arch, Variant: variant}, digest: [32]byte{byte(i)}})
		}
		return all
	}
	for _, c := range []struct {
		offered    Builds
		node, want string
	}{
		{builds("arm", "6", "7"), "7", "7"},
		{builds("arm", "6", "7"), "6", "6"},
		{builds("arm", "6"), "7", "6"},
		{builds("arm", "7"), "6", "it needs an agent for armv6, and this is for armv7"},
		{builds("arm", "6", "6"), "6", "both 6 and 6 would run"},
		{builds("mips", "softfloat"), "hardfloat", "softfloat"},
		{builds("mips", "hardfloat"), "softfloat", "it needs an agent for mips, and this is for mips with hard float"},
	} {
		var got string
		if b, err := c.offered.choose(upgrade.Platform{Arch: c.offered[0].platform.Arch, Variant: c.node}); err != nil {
			got = err.Error()
		} else {
			got = b.path
		}
		if !strings.HasPrefix(got, c.want) {
			t.Errorf("for %s: %s; want %s", c.node, got, c.want)
		}
	}
}
