package record

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

// Checksum is the length and CRC-32 of a journal as it was stored.
type Checksum struct {
	Bytes int64  `json:"bytes"`
	CRC   uint32 `json:"crc32"`
}

// Write takes the journal's next bytes.
func (c *Checksum) Write(data []byte) (int, error) {
	c.Bytes, c.CRC = c.Bytes+int64(len(data)), crc32.Update(c.CRC, crc32.IEEETable, data)
	return len(data), nil
}

// ChecksumOf reads a journal's first bytes, or all of one that is shorter.
func ChecksumOf(path string, bytes int64) (c Checksum, err error) {
	file, err := os.Open(path)
	if err != nil {
		return c, err
	}
	defer file.Close()
	_, err = io.Copy(&c, io.LimitReader(file, bytes))
	return c, err
}

// SetChecksum notes in the manifest what a node's journal holds. The caller saves it.
func (r *Run) SetChecksum(node mesh.Name, c Checksum) {
	if r.Checksums == nil {
		r.Checksums = map[mesh.Name]Checksum{}
	}
	r.Checksums[node], r.checked = c, false
}

// simulatedSession names a simulation by all that decides its events, so that the same plan and seed give the same journals.
func simulatedSession(manifest Manifest, planned scenario.Scenario) (journal.Session, error) {
	planned.Name, planned.Expect = "", nil
	if manifest.Parameters != nil {
		planned.Parameters = manifest.Parameters
	}
	hash := sha256.New()
	fmt.Fprintln(hash, manifest.Seed)
	err := json.NewEncoder(hash).Encode(planned)
	return journal.Session(binary.BigEndian.Uint64(hash.Sum(nil))), err
}

// ForeignError says that a run's folder holds a journal of another node or run.
type ForeignError struct {
	// Path is the journal, or the folder of them where it is not certain which one is at fault.
	Path string
	Why  string
}

func (e ForeignError) Error() string {
	return fmt.Sprintf("%s: %s; put the right journal back, or remove the wrong one to see the run with a gap", e.Path, e.Why)
}

// CheckJournals returns a ForeignError if a journal is not the one that its node wrote in this run. Every replay begins with it.
//
// A checksum in the manifest settles that, and failing one, the journal's own word on whose it is.
// The first release wrote neither, so its journals are held against the scenario and against each other.
func (r *Run) CheckJournals() error {
	if r.checked {
		return nil
	}
	all := make([]*evidence, len(r.Planned.Nodes))
	r.anonymous = false
	for node := range all {
		var err error
		if all[node], err = r.checkJournal(node); err != nil {
			return err
		}
		r.anonymous = r.anonymous || all[node] != nil && all[node].anonymous()
	}
	if r.anonymous {
		if err := r.crossCheck(all); err != nil {
			return err
		}
	}
	r.checked = true
	return nil
}

// HasAnonymousJournals reports, after CheckJournals, whether only its events speak for some journal.
func (r *Run) HasAnonymousJournals() bool { return r.anonymous }

// checkJournal returns no evidence for a journal that is missing, or that has its checksum.
func (r *Run) checkJournal(node int) (*evidence, error) {
	name := r.Planned.Nodes[node].Name
	path := r.JournalPath(name)
	stored, hasChecksum := r.Checksums[name]
	if found, err := ChecksumOf(path, stored.Bytes); errors.Is(err, fs.ErrNotExist) || hasChecksum && found == stored {
		return nil, nil
	}
	e, err := r.gather(node)
	if err != nil {
		return nil, err
	}
	switch owner := e.owner; {
	case owner.Session != 0 && owner.Session.String() != r.Session:
		return nil, ForeignError{path, "this is a journal of another run"}
	case owner.Node != 0 && owner.Node != e.self:
		return nil, ForeignError{path, fmt.Sprintf("this is the journal of %s, not of %s", r.Planned.Nodes.Name(owner.Node), name)}
	case e.anonymous() && e.misfit != "":
		return nil, ForeignError{path, fmt.Sprintf("this is a journal of another node or run: %s", e.misfit)}
	case hasChecksum && (e.ended || e.bytes >= stored.Bytes): // one that is torn or damaged stops short of both
		return nil, ForeignError{path, fmt.Sprintf("this is a journal of another node or run: it does not have the checksum that %s keeps for %s", manifestFile, name)}
	}
	return e, nil
}
