//go:build system && linux

package systest

import (
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/testenv"
)

// TestDoctorNamesAWeakLinkWithoutReports has released agents at n2 and n4, which the link test needs nothing new of.
func TestDoctorNamesAWeakLinkWithoutReports(t *testing.T) {
	testenv.Program(t, "nft", "nftables")
	n := lossyNetwork{startMixedNetwork(t)}
	for name, losses := range map[string][]loss{
		"every frame": bothWays("n2", "n3", 70, 70),
		"gray zone":   {{"n2", "n3", 70, 0}},
	} {
		t.Run(name, func(t *testing.T) {
			n.impair(t, slices.Concat(losses, bothWays("n1", "n2", 2, 2))...)
			n.expectOnlyWeakLink(t, "no good links go round")
		})
	}
}

// awaitLinkTest returns the first report that leaves no link untested, as the lease of the command before can make it.
func (c controller) awaitLinkTest(t testing.TB) (report doctorReport) {
	t.Helper()
	c.awaitReport(t, "doctor", "every link to be tested", func(r doctorReport, status int) bool {
		report = r
		return status == 0 && !slices.ContainsFunc(r.Findings, func(f finding) bool { return f.Check == "not_checked" })
	})
	return report
}

// expectOnlyWeakLink wants doctor to find fault with the link from n2 to n3, and with no other.
func (c controller) expectOnlyWeakLink(t testing.TB, meaning string) doctorReport {
	t.Helper()
	report := c.awaitLinkTest(t)
	faults := slices.DeleteFunc(slices.Clone(report.Findings), func(f finding) bool {
		return !slices.Contains([]string{"weak_link", "one_way_link", "no_unicast", "isolated"}, f.Check)
	})
	if len(faults) != 1 || faults[0].Check != "weak_link" || faults[0].Node != "n2" {
		t.Fatalf("doctor found %+v in %+v", faults, report.Links)
	}
	t.Log(faults[0].Cause)
	contains(t, faults[0].Cause, "its link to n3 is weak", ": "+meaning)
	return report
}
