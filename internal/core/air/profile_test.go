package air

import (
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

func configured(t testing.TB, name scenario.ProfileName, settings param.Values) Profile {
	t.Helper()
	p, err := Configure(scenario.Radio{Profile: name, Settings: settings})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestWaveLANReaches250Metres(t *testing.T) {
	p := configured(t, scenario.WaveLAN, nil)
	if in, out := p.Quality(249.9), p.Quality(250.1); in.Unicast != 1 || in.Broadcast != 1 || out.Unicast != 0 || out.Broadcast != 0 {
		t.Errorf("just inside %+v, just outside %+v", in, out)
	}
}

func TestWiFiIsGoodNearbyAndGrayFurtherOut(t *testing.T) {
	for name, gray := range map[scenario.ProfileName]scenario.Metres{scenario.Dot11g: 140, scenario.Dot11b: 200} {
		p := configured(t, name, nil)
		if q := p.Quality(50); q.Unicast < 0.99 {
			t.Errorf("%s at 50 m: %+v", name, q)
		}
		if q := p.Quality(gray); q.Unicast > 0.1 || q.Broadcast < 0.9 {
			t.Errorf("%s at %v m is no gray zone: %+v", name, gray, q)
		}
		if q := p.Quality(0); !q.Signal.Known() || q.Signal > 0 {
			t.Errorf("%s at no distance: %+v", name, q)
		}
	}
}

func TestPrintedSettingsAreAccepted(t *testing.T) {
	for _, name := range Profiles() {
		configured(t, name, configured(t, name, nil).Parameters().Values())
	}
}

func TestBadRadiosAreExplained(t *testing.T) {
	for want, radio := range map[string]scenario.Radio{
		`did you mean "wavelan"`:   {Profile: "wavlan"},
		`did you mean "data_rate"`: {Settings: param.Values{"datarate": "6"}},
		"1, 2, 5.5, 11":            {Profile: scenario.Dot11b, Settings: param.Values{"data_rate": "54"}},
		"above cw_max":             {Settings: param.Values{"cw_max": "7"}},
		"above data_rate":          {Settings: param.Values{"basic_rate": "54"}},
	} {
		if _, err := Configure(radio); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %q", radio, err, want)
		}
	}
}
