package sweep

import (
	"math"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
)

func TestMeansAndDifferencesUseOnlyWhatHasData(t *testing.T) {
	report := must(mergeText(t, stored))(t)
	// Student's t for 2 degrees of freedom is 4.3027, and the deviation is 0.25.
	if pdr := report.Rows[0].Intervals[scenario.PDR]; math.Abs(pdr.Margin()-4.3027*0.25/math.Sqrt(3)) > 1e-4 {
		t.Errorf("pdr is %+v", pdr)
	}
	var csv strings.Builder
	if err := report.WriteCSV(&csv); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"protocol,speed,kind,seed,metric,value,low,high,n\n",
		"\naodv,5,mean,,hops_mean,2,,,1\n",
		"\naodv,5,mean,,jitter_ms,,,,0\n",
		"\naodv,5,mean,,drops.no_route,1,-3.30",
		"\naodv,5,seed,2,hops_mean,,,,\n",
		"\naodv,5,seed,2,drops.no_route,0,,,\n",
		"\naomdv,5,difference,,pdr,0.25,0.25,0.25,2\n", // the means are equal, but seeds 2 and 3 alone are pairs
	} {
		if !strings.Contains(csv.String(), want) {
			t.Errorf("the CSV lacks %q:\n%s", want, csv.String())
		}
	}
	for _, unwanted := range []string{"difference,,hops_mean", "aodv,5,difference"} {
		if strings.Contains(csv.String(), unwanted) {
			t.Errorf("the CSV has %q", unwanted)
		}
	}
}

func TestBaselines(t *testing.T) {
	baselines := func(r Request) (names []string) {
		for _, row := range must(Prepare(t.Context(), r))(t).Report().Rows {
			if row.Baseline != nil {
				names = append(names, row.String()+" - "+row.Baseline.String())
			}
		}
		return names
	}
	r := request(t)
	if got, want := strings.Join(baselines(r), "; "), "aomdv speed=20 - aodv speed=20; aomdv speed=60 - aodv speed=60"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	r.Protocols = nil
	if got, want := strings.Join(baselines(r), "; "), "aodv speed=60 - aodv speed=20"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
