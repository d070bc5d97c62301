package experiment

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/results/record"
	"github.com/meshctl/meshctl/internal/results/score"
)

const diamond = `
duration: 8s
nodes: 4
topology: {links: [[n1, n2], [n1, n3], [n2, n4], {from: n3, to: n4, delivery: 0.8}]}
flows: [{name: f, from: n1, to: n4, rate: 20/s, start: 1s}]
steps:
  - {at: 3s, stop_node: n2}
  - {at: 4s, start_node: n2}
  - {at: 6s, move_flow: {flow: f, from: n3}}
`

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// simulatedSeries has two seeds of each protocol.
func simulatedSeries(t *testing.T, names ...routing.Name) []*record.Run {
	request := prepared(t, diamond).Request
	request.Protocols, request.Rounds = names, 2
	return must(must(must(Prepare(request)).Simulate(t.Context(), SimOptions{})).Run.Runs())
}

func journalOf(run *record.Run, node mesh.Name) []byte {
	return must(os.ReadFile(run.JournalPath(node)))
}

// anonymise leaves a run as the first release stored it, with no checksums and no owners.
func anonymise(t *testing.T, run *record.Run) {
	for _, node := range run.Planned.Nodes {
		var block journal.Block
		file := []byte(journal.Header)
		must(journal.Read(bytes.NewReader(journalOf(run, node.Name)), func(e *journal.Event) {
			if block.Add(e.Signed(journal.Owner{})); e.Kind == journal.Tick {
				file = append(file, block.Take()...)
			}
		}))
		if err := os.WriteFile(run.JournalPath(node.Name), append(file, block.Take()...), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	run.Checksums, run.Session = nil, ""
	if err := run.Save(); err != nil {
		t.Fatal(err)
	}
}

// measureWith scores a run with other contents in some of its journals, and then puts its own back.
func measureWith(t *testing.T, run *record.Run, journals map[mesh.Name][]byte) (*score.Measurement, error) {
	write := func(node mesh.Name, data []byte) {
		if err := os.WriteFile(run.JournalPath(node), data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	for node, data := range journals {
		defer write(node, journalOf(run, node))
		write(node, data)
	}
	return score.Measure(must(record.Open(run.Dir)))
}

// withAndWithoutOwners tries a series as it is stored, and then as the first release would have stored it.
func withAndWithoutOwners(t *testing.T, test func(t *testing.T, runs []*record.Run)) {
	runs := simulatedSeries(t, "aodv", "aomdv", "dsdv")
	t.Run("with owners", func(t *testing.T) { test(t, runs) })
	for _, run := range runs {
		anonymise(t, run)
	}
	t.Run("anonymous", func(t *testing.T) { test(t, runs) })
}

func isRefused(t *testing.T, run *record.Run, journals map[mesh.Name][]byte) bool {
	_, err := measureWith(t, run, journals)
	_, foreign := errors.AsType[record.ForeignError](err)
	return foreign
}

func TestAJournalOfAnotherNodeIsRefused(t *testing.T) {
	withAndWithoutOwners(t, func(t *testing.T, runs []*record.Run) {
		for _, run := range runs {
			names := run.Planned.Nodes.Names()
			for _, a := range names {
				for _, b := range names {
					copied := map[mesh.Name][]byte{a: journalOf(run, b)}
					swapped := map[mesh.Name][]byte{a: journalOf(run, b), b: journalOf(run, a)}
					if isRefused(t, run, copied) != (a != b) || isRefused(t, run, swapped) != (a != b) {
						t.Errorf("%s, seed %d, is misjudged with the journal of %s as that of %s", run.Protocol, run.Seed, b, a)
					}
				}
			}
		}
	})
}

func TestAJournalOfAnotherRunIsRefused(t *testing.T) {
	withAndWithoutOwners(t, func(t *testing.T, runs []*record.Run) {
		var taken []string
		for _, run := range runs {
			for _, other := range slices.DeleteFunc(slices.Clone(runs), func(r *record.Run) bool { return r == run }) {
				all := map[mesh.Name][]byte{}
				for _, node := range run.Planned.Nodes.Names() {
					if all[node] = journalOf(other, node); !isRefused(t, run, map[mesh.Name][]byte{node: all[node]}) {
						taken = append(taken, fmt.Sprintf("%s of %s in %s", node, other.ID, run.ID))
					}
				}
				if !isRefused(t, run, all) {
					t.Errorf("%s takes all the journals of %s", run.ID, other.ID)
				}
			}
		}
		// Of these 120, an anonymous bystander's may by chance fit another seed's run too.
		if anonymous := runs[0].Checksums == nil; len(taken) > 3 || len(taken) > 0 && !anonymous {
			t.Errorf("taken: %q", taken)
		}
	})
}

func TestAJournalThatIsTornOrDamagedIsAGap(t *testing.T) {
	for _, run := range simulatedSeries(t, protocols.Names()...) {
		for range 2 {
			if m, err := measureWith(t, run, nil); err != nil || len(m.Gaps) > 0 {
				t.Fatalf("%s, seed %d, is not whole: %v", run.Protocol, run.Seed, err)
			}
			for _, node := range run.Planned.Nodes.Names() {
				whole := journalOf(run, node)
				damaged := slices.Clone(whole)
				damaged[len(whole)/2]++
				for _, data := range [][]byte{nil, whole[:len(whole)/3], whole[:len(whole)-1], damaged} {
					m, err := measureWith(t, run, map[mesh.Name][]byte{node: data})
					if err != nil || len(m.Gaps) > 1 || len(m.Gaps) == 1 && m.Gaps[0].Node != node || len(m.Gaps) == 0 && len(data) != len(whole)-1 {
						t.Errorf("%s, seed %d, with %d of the %d bytes of %s: %v", run.Protocol, run.Seed, len(data), len(whole), node, err)
					}
				}
			}
			anonymise(t, run)
		}
	}
}

func TestAPlanAndASeedGiveTheSameJournals(t *testing.T) {
	first, again := simulatedSeries(t, "aodv"), simulatedSeries(t, "dsdv", "aodv")
	if !bytes.Equal(journalOf(first[0], "n1"), journalOf(again[1], "n1")) || first[0].Session == first[1].Session {
		t.Errorf("the sessions are %s, %s and %s", first[0].Session, again[1].Session, first[1].Session)
	}
}
