package inventory

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/scenario"
)

// readModel takes `data_rate` and `basic_rate` as settings of the model, so that the agent and the model have one value for each.
func (r *Radio) readModel(base scenario.Radio, fields yamlfile.Fields) {
	const first5GHzChannel = 32
	named := notation.Radio(base, fields.Get("profile"), nil)
	settings := fields.Get("settings").Entries()
	for _, key := range []string{"data_rate", "basic_rate"} {
		v, parse := fields.Get(key), rateOf(named)
		if key == "data_rate" {
			parse = DataRateOf(named)
		}
		rate, ok := yamlfile.Try(v, parse)
		if !ok {
			continue
		}
		if key == "data_rate" {
			r.AutoRate = rate == scenario.AutoRate
		}
		switch i := slices.IndexFunc(settings, func(e yamlfile.Entry) bool { return e.Name == key }); {
		case rate == scenario.AutoRate:
		case r.Channel >= first5GHzChannel && !rate.IsOFDM():
			v.Errorf("there is no %s on channel %d; use a channel from 1 to 14, or the profile %s", rate.Describe(), r.Channel, scenario.Dot11g)
		case i < 0:
			settings = append(settings, yamlfile.Entry{Name: key, Key: v, Value: v})
		default:
			if other, err := rateOf(named)(settings[i].Value.Text("")); err == nil && other != rate {
				v.Errorf("this says %v, and %s under settings says %v; the radio and its model share one rate, so remove either", rate, key, other)
			}
		}
	}
	r.Model = notation.Radio(named, yamlfile.Value{}, settings)
}

func rateOf(model scenario.Radio) func(string) (scenario.BitRate, error) {
	profile, _ := air.Configure(scenario.Radio{Profile: model.Profile}) // it was checked when it was read
	return profile.ParseRate
}

// DataRateOf returns a parser of `auto` and of a model's rates.
func DataRateOf(model scenario.Radio) func(string) (scenario.BitRate, error) {
	return func(text string) (scenario.BitRate, error) {
		if strings.EqualFold(text, scenario.AutoRate.String()) {
			return scenario.AutoRate, nil
		}
		rate, err := rateOf(model)(text)
		if err != nil {
			return 0, fmt.Errorf("%w, or auto", err)
		}
		return rate, nil
	}
}
