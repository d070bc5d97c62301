package provision

import (
	"regexp"
	"strings"
	"testing"
)

func TestRatesAreTheModelsAndOnlyCommentsToTheFirstRelease(t *testing.T) {
	guarded := regexp.MustCompile(`(?m)^  #\+ (.*)$`)
	for radios, want := range map[[2]string]string{
		{"{}", "{}"}:      "data_rate: 24, basic_rate: 6",
		{"802.11b", "{}"}: "data_rate: 11, basic_rate: 1",
		{"{settings: {data_rate: 54}}", "{basic_rate: 12}"}:    "data_rate: 54, basic_rate: 12",
		{"{data_rate: 12, settings: {data_rate: 12.0}}", "{}"}: "data_rate: 12, basic_rate: 6",
		{"{data_rate: auto, settings: {data_rate: 54}}", "{}"}: "data_rate: auto, basic_rate: 6",
		{"{data_rate: auto}", "{data_rate: 9}"}:                "data_rate: 9, basic_rate: 6",
		{"{mode: mesh}", "{basic_rate: 12}"}:                   "data_rate: 24, basic_rate: 12", // or it would have no peers
		{"{mode: mesh, basic_rate: 6}", "{}"}:                  "data_rate: 24, basic_rate: 6, all_rates_basic: true",
		{"{mode: none}", "{}"}:                                 "",
	} {
		inv, _ := kit(t, "radio: "+radios[0]+"\nnodes: [{name: n1, radio: "+radios[1]+"}]")
		dir := t.TempDir()
		must(Write(dir, inv, "n1", Options{}))
		var got []string
		for _, match := range guarded.FindAllStringSubmatch(read(dir, configName), -1) {
			got = append(got, match[1])
		}
		if strings.Join(got, ", ") != want || strings.Contains(guarded.ReplaceAllString(read(dir, configName), ""), "rate") {
			t.Errorf("%s: want %s, in\n%s", radios, want, read(dir, configName))
		}
	}
}
