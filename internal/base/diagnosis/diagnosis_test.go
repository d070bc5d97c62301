package diagnosis

import (
	"errors"
	"testing"
)

func TestASemicolonInACauseStaysThere(t *testing.T) {
	cause := errors.New("a; b")
	err := Prefix("port: ", Wrap(cause, "plug it in"))
	want := Diagnosis{Cause: "port: a; b", Remedy: "plug it in"}
	if Of(err) != want || err.Error() != "port: a; b; plug it in" || !errors.Is(err, cause) {
		t.Errorf("%q has %#v", err, Of(err))
	}
	if got := FromPeer(&want, err.Error()); got != want {
		t.Errorf("from a peer: %#v", got)
	}
	if got := Of(cause); got != (Diagnosis{Cause: "a; b"}) || got.Error() != "a; b" {
		t.Errorf("a plain error has %#v", got)
	}
}

func TestTheFirstReleasesTextIsRead(t *testing.T) {
	if got := FromPeer(nil, "it is off; turn it on"); got != (Diagnosis{Cause: "it is off", Remedy: "turn it on"}) {
		t.Errorf("got %#v", got)
	}
}
