package controller

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
)

// blockJournals puts a file in the place of the newest run's journals, so that writing them fails even for root.
func (d *desk) blockJournals() (unblock func()) {
	run, err := record.Find(filepath.Join(d.dir, "runs"), record.Last)
	if err != nil {
		d.t.Error(err)
		return func() {}
	}
	dir := run.JournalsDir()
	if err := errors.Join(os.Rename(dir, dir+"-away"), os.WriteFile(dir, nil, 0o644)); err != nil {
		d.t.Error(err)
	}
	return func() {
		if err := errors.Join(os.Remove(dir), os.Rename(dir+"-away", dir)); err != nil {
			d.t.Error(err)
		}
	}
}

func TestAFailedWriteIsAWarningUntilItIsPutRight(t *testing.T) {
	onDesk(t, nil, func(d *desk) {
		warnings := make(chan string, 3)
		time.AfterFunc(6*time.Second, func() {
			warnings <- d.Snapshot().Warning
			unblock := d.blockJournals()
			time.Sleep(5 * time.Second)
			warnings <- d.Snapshot().Warning
			unblock()
			time.Sleep(5 * time.Second)
			warnings <- d.Snapshot().Warning
		})
		_, result, err := d.conduct(d.t.Context(), chain(20*second))
		d.check(err)
		if before, during, after := <-warnings, <-warnings, <-warnings; before != "" || !strings.Contains(during, "cannot write in") || after != "" || !result.Complete {
			d.t.Errorf("the warnings were %q, %q and %q; complete: %v", before, during, after, result.Complete)
		}
	})
}

func TestCollectIsAdvisedOnlyIfTheKitOutlivesTheRun(t *testing.T) {
	for _, transient := range []bool{false, true} {
		onDesk(t, nil, func(d *desk) {
			d.Transient = transient
			time.AfterFunc(2*time.Second, func() { d.blockJournals() })
			if _, _, err := d.conduct(d.t.Context(), chain(5*second)); err == nil || strings.Contains(err.Error(), "meshctl collect") == transient {
				d.t.Errorf("transient %v: got %v", transient, err)
			}
		})
	}
}

func TestCollectRefusesAForeignJournalAndFetchesARemovedOne(t *testing.T) {
	onDesk(t, nil, func(d *desk) {
		earlier, _, err := d.conduct(d.t.Context(), chain(5*second))
		d.check(err)
		unblock := make(chan func(), 1)
		time.AfterFunc(2*time.Second, func() { unblock <- d.blockJournals() }) // so that the nodes keep theirs
		run, _, _ := d.conduct(d.t.Context(), chain(5*second))
		(<-unblock)()
		collect := func() (err error) {
			run, err = record.Open(run.Dir)
			d.check(err)
			return d.Collect(d.t.Context(), run, false)
		}
		d.check(os.Rename(earlier.JournalPath("b"), run.JournalPath("b")))
		if foreign, ok := errors.AsType[record.ForeignError](collect()); !ok || foreign.Path != run.JournalPath("b") {
			d.t.Fatalf("got %v", foreign)
		}
		d.check(os.Remove(run.JournalPath("b")))
		d.check(collect())
		m, err := score.Measure(run)
		if d.check(err); len(m.Gaps) > 0 || len(run.Checksums) != 3 {
			d.t.Errorf("the gaps are %v, and the checksums %v", m.Gaps, run.Checksums)
		}
	})
}
