package hopack

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/meshctl/meshctl/internal/testenv"
)

func TestAnAcknowledgementHoldsExactlyTheFramesOfItsWindow(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var r receipts
		latest, arrived := rapid.IntRange(0, 1<<NumberBits).Draw(t, "first"), map[int]bool{}
		for i, step := range rapid.SliceOfN(rapid.IntRange(-maxReordering, 2*windowSize), 1, 100).Draw(t, "steps") {
			if i == 0 {
				step = 0
			}
			r.add(Number(0).plus(latest + step))
			arrived[latest+step], latest = true, max(latest, latest+step)
		}
		m, err := decode(message{kind: acknowledgement, receipts: r}.append(nil))
		if err != nil {
			t.Fatal(err)
		}
		for n := latest - 2*windowSize; n < latest+windowSize; n++ {
			if got, want := m.receipts.has(Number(0).plus(n)), arrived[n] && latest-n < windowSize; got != want {
				t.Fatalf("frame %d, with %d the latest: has is %v", n, latest, got)
			}
		}
	})
}

func TestARestartedSenderIsNotCreditedWithItsEarlierFrames(t *testing.T) {
	var r receipts
	for n := range Number(100) {
		r.add(n)
	}
	if r.add(3); r.latest != 3 || r.has(2) {
		t.Errorf("the latest is %d, and has(2) is %v", r.latest, r.has(2))
	}
}
