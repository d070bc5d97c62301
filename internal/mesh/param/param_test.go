package param

import (
	"strings"
	"testing"
	"time"
)

func TestApply(t *testing.T) {
	type settings struct {
		wait  time.Duration
		ttl   uint8
		share float64
		on    bool
		mode  string
	}
	for _, c := range []struct {
		name       Name
		text, want string // what Get then gives, or part of the error
	}{
		{"wait", "1.5s", "1.5s"}, {"wait", " 1500 ms ", "1.5s"}, {"wait", "0", "0s"},
		{"wait", "20", "20 has no unit"}, {"wait", "2h", "out of range"}, {"wait", "soon", "is not a time"},
		{"ttl", "255", "255"}, {"ttl", "256", "not a whole number"}, {"ttl", "-1", "not a whole number"}, {"ttl", "0", "out of range"},
		{"share", "95%", "0.95"}, {"share", "0.95", "0.95"}, {"share", "NaN", "not a number"}, {"share", "0,95", "with a point"},
		{"on", "Yes", "true"}, {"on", "maybe", "neither true nor false"},
		{"mode", "FAST", "fast"}, {"mode", "fats", `did you mean "fast"?`},
		{"wiat", "1s", `did you mean "wait"?`}, {"colour", "red", "use one of wait, ttl"},
	} {
		var s settings
		list := List{
			Duration("wait", &s.wait, 0, time.Hour, ""), Int("ttl", &s.ttl, 1, 255, ""), Float("share", &s.share, 0, 1, ""),
			Bool("on", &s.on, ""), Choice("mode", &s.mode, []string{"fast", "slow"}, ""),
		}
		if err := list.Apply(Values{c.name: c.text}); err != nil {
			if !strings.Contains(err.Error(), c.want) || s != (settings{}) {
				t.Errorf("%s=%s: %v, leaving %+v; want %q", c.name, c.text, err, s, c.want)
			}
		} else if got := list.Values()[c.name]; got != c.want {
			t.Errorf("%s=%s gives %s, want %s", c.name, c.text, got, c.want)
		}
	}
}
