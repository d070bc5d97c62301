package notation

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
	"github.com/meshctl/meshctl/internal/core/air"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Position reads [x, y].
func Position(v yamlfile.Value) scenario.Position {
	x, y := v.Pair("[300, 0], in metres")
	return scenario.Position{X: yamlfile.Read(x, 0, Metres), Y: yamlfile.Read(y, 0, Metres)}
}

// Qualities reads `delivery`, which is 1 if left out, and `reverse`, which is the same as delivery.
func Qualities(link yamlfile.Fields) (forward, reverse scenario.Quality) {
	delivery := yamlfile.Read(link.Get("delivery"), 1, Chance)
	return scenario.Delivering(delivery), scenario.Delivering(yamlfile.Read(link.Get("reverse"), delivery, Chance))
}

// Radio lays a profile and settings, either of which may be left out, over base.
// Naming another profile drops the settings that base had for its own.
func Radio(base scenario.Radio, profile yamlfile.Value, settings []yamlfile.Entry) scenario.Radio {
	radio := base
	radio.Profile = yamlfile.Read(profile, base.Profile, parseProfile)
	if radio.Profile != base.Profile {
		radio.Settings = nil
	}
	if len(settings) > 0 {
		inherited := radio.Settings
		radio.Settings = inherited.With(Settings(settings, func(values param.Values) error {
			_, err := air.Configure(scenario.Radio{Profile: radio.Profile, Settings: inherited.With(values)})
			return err
		}))
	}
	return radio
}

// amendment matches the name of a Wi-Fi standard, which is no slip for the name of another.
var amendment = regexp.MustCompile(`(?i)^802\.11[a-z]{1,2}$|^wi-?fi ?[0-9]e?$`)

func parseProfile(text string) (scenario.ProfileName, error) {
	profile, err := param.ParseChoice(text, air.Profiles())
	if err != nil && amendment.MatchString(text) {
		return "", fmt.Errorf("there is no model of %s; use one of %s, of which %s is the newest", text, textfmt.List(air.Profiles()), scenario.Dot11g)
	}
	return profile, err
}

// Settings returns entries as parameters, and reports what check says of them, each fault at
// the entry that causes it. It returns none if there is a fault.
func Settings(entries []yamlfile.Entry, check func(param.Values) error) param.Values {
	const most = 200
	if len(entries) > most {
		entries[most].Key.Errorf("there are over %d settings here, far more than exist; check the indentation", most)
		return nil
	}
	values := param.Values{}
	for _, entry := range entries {
		if text := entry.Value.Text(""); text != "" {
			values[param.Name(entry.Name)] = text
		}
	}
	if len(values) == 0 {
		return nil
	}
	together := check(values)
	if together == nil {
		return values
	}
	blamed := false
	for _, entry := range entries {
		name := param.Name(entry.Name)
		// A value that fails only when alone is one that another makes right.
		if err := check(param.Values{name: values[name]}); err != nil && strings.Contains(together.Error(), err.Error()) {
			entry.Key.Errorf("%v", err)
			blamed = true
		}
	}
	if !blamed {
		entries[0].Key.Errorf("%v", together)
	}
	return nil
}
