package textfmt

import "testing"

func TestOnlyAPerfectScoreReads100(t *testing.T) {
	for score, want := range map[float64]string{0: "0", 0.2: "1", 66.7: "67", 99.9: "99", 100: "100"} {
		if got := Points(score); got != want {
			t.Errorf("%v reads %s, want %s", score, got, want)
		}
	}
}
