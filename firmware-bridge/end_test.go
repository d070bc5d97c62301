package bridge

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/queue"
	"github.com/meshctl/meshctl/internal/testenv"
)

func share(size, baud int, took time.Duration) float64 {
	return float64(size) / took.Seconds() / float64(baud/10)
}

func TestTheLargestMessageCrossesAtAGoodShareOfTheLineRate(t *testing.T) {
	for _, c := range []struct {
		baud         int
		noise, least float64
	}{{115200, 0, 0.88}, {115200, 0.001, 0.74}, {115200, 0.01, 0.1}, {9600, 0.001, 0.74}, {921600, 0.001, 0.7}} {
		r := newRig(t, c.baud)
		r.noise = c.noise
		r.pair()
		for _, way := range [][2]*side{{r.node, r.controller}, {r.controller, r.node}} {
			got := share(control.MaxMessage, c.baud, r.carry(way[0], way[1], randomBytes(1, control.MaxMessage)))
			if got < c.least {
				t.Errorf("at %d baud with noise %g, goodput is %.2f of the line rate, want %.2f", c.baud, c.noise, got, c.least)
			}
		}
	}
}

func TestShortMessagesOvertakeAndAreAsQuickEitherWay(t *testing.T) {
	probe := randomBytes(1, 100)
	r := pairedRig(t)
	down, up := r.carry(r.controller, r.node, probe), r.carry(r.node, r.controller, probe)
	// The two frames differ only in which bytes of their checksums need escaping.
	if (up-down).Abs() > sumSize*r.node.timing.perByte || up > 11*time.Millisecond {
		t.Errorf("on an idle line a probe takes %v down and %v up", down, up)
	}
	for _, slot := range []Slot{0, 1} {
		r := pairedRig(t)
		r.post(r.node, slot, randomBytes(2, control.MaxMessage))
		for range 50 {
			r.run(97 * time.Millisecond)
			if took := r.carry(r.node, r.controller, probe); took > 28*time.Millisecond {
				t.Fatalf("a reply took %v, behind a long message in slot %d", took, slot)
			}
		}
	}
}

func TestALongReplyGoesAheadOfTelemetry(t *testing.T) {
	r := pairedRig(t)
	r.post(r.node, 1, randomBytes(1, 50_000))
	r.run(time.Second)
	if got := share(20_000, r.baud, r.carry(r.node, r.controller, randomBytes(2, 20_000))); got < 0.85 {
		t.Errorf("the reply had %.2f of the line", got)
	}
}

func TestTelemetryIsThinnedToFit(t *testing.T) {
	r := pairedRig(t)
	const rounds = 200 // at five times the line's rate
	for i := range rounds {
		for slot := range Slot(3) {
			r.post(r.node, 1+slot, append(randomBytes(1, 1000), byte(i)))
		}
		r.run(50 * time.Millisecond)
	}
	r.run(400 * time.Millisecond)
	count, latest := map[Slot]int{}, map[Slot]int{}
	for _, p := range r.controller.got {
		count[p.Slot]++
		latest[p.Slot] = int(p.Message[1000])
	}
	for slot := Slot(1); slot <= 3; slot++ {
		if count[slot] < 33 || count[slot] > 37 || latest[slot] != rounds-1 {
			t.Errorf("slot %d: %d arrived, the last from round %d", slot, count[slot], latest[slot])
		}
	}
}

func TestRetriesOfALongMessageDoNotPileUp(t *testing.T) {
	r := pairedRig(t)
	for range 4 {
		r.post(r.controller, 0, randomBytes(1, 50_000))
		r.post(r.controller, 0, randomBytes(2, 50_000))
		r.run(time.Second)
	}
	if r.run(time.Minute); len(r.node.got) != 2 {
		t.Errorf("%d messages crossed", len(r.node.got))
	}
}

func TestQueuesAreBounded(t *testing.T) {
	r := pairedRig(t)
	if err := r.node.post(0, make([]byte, control.MaxMessage+1)); err == nil {
		t.Error("an oversize message was accepted")
	}
	if err := r.controller.typeIn(make([]byte, maxTyped+1)); err == nil {
		t.Error("oversize console input was accepted")
	}
	var err error
	for i := 0; i < 1000 && err == nil; i++ {
		err = r.node.post(0, []byte("reply"))
	}
	if !errors.Is(err, queue.ErrFull) {
		t.Errorf("after 1000 replies: %v", err)
	}
}

func TestTheControllerSpeaksOnlyToAnAgent(t *testing.T) {
	r := newRig(t, defaultBaud)
	r.node.end = nil
	r.write(r.node, []byte("Hit any key to stop autoboot: "))
	if r.run(time.Minute); r.controller.written > 0 || r.controller.text != "Hit any key to stop autoboot: " {
		t.Errorf("before the agent spoke, the controller wrote %d bytes and showed %q", r.controller.written, r.controller.text)
	}
	r.start(r.node, "n1")
	r.pair()
	r.post(r.controller, 0, randomBytes(1, 100_000))
	r.run(time.Second)
	r.node.end = nil
	r.run(800 * time.Millisecond)
	before := r.controller.written
	if r.run(time.Minute); r.controller.written != before {
		t.Errorf("the controller wrote %d bytes to a dead node", r.controller.written-before)
	}
}

func TestAnEchoIsNotAPeer(t *testing.T) {
	r := newRig(t, defaultBaud)
	r.controller.end, r.controller.echoes = nil, true
	if r.run(time.Minute); r.node.peer != 0 || len(r.node.got) > 0 || r.node.echoed == 0 {
		t.Errorf("a node that heard only its %d echoes has peer %d and %d parcels", r.node.echoed, r.node.peer, len(r.node.got))
	}
	r = newRig(t, defaultBaud)
	r.node.echoes = true
	r.pair()
	r.carry(r.controller, r.node, randomBytes(1, 5000))
	if r.run(time.Second); len(r.controller.got) > 0 || r.controller.text != "" || r.controller.echoed == 0 {
		t.Errorf("of %d echoes, the controller made %d parcels and the text %q", r.controller.echoed, len(r.controller.got), r.controller.text)
	}
}

func TestTroubleIsNamed(t *testing.T) {
	for want, corrupt := range map[string]func(*rig){
		"<nil>":               func(*rig) {},
		"nothing has arrived": func(r *rig) { r.cut = true },
		"does not hear":       func(r *rig) { r.node.deaf = true },
		"the same baud rate":  func(r *rig) { r.noise = 1 },
		"stopped speaking":    func(r *rig) { r.node.deaf = true; r.run(5 * time.Second); r.node.end = nil },
		"serial format 2": func(r *rig) {
			r.node.end = nil
			r.write(r.node, frame{version: 2, fromNode: true, data: []byte("who knows")}.encode(0))
		},
	} {
		r := newRig(t, defaultBaud)
		corrupt(r)
		if r.run(time.Minute); !strings.Contains(fmt.Sprint(r.controller.trouble()), want) {
			t.Errorf("got %v, want %s", r.controller.trouble(), want)
		}
	}
}

func TestEitherEndMayRestart(t *testing.T) {
	for _, who := range []string{"node", "controller"} {
		r := pairedRig(t)
		r.post(r.node, 0, randomBytes(1, 20_000))
		r.post(r.controller, 0, randomBytes(2, 20_000))
		r.run(time.Second)
		if who == "node" {
			r.start(r.node, "n2")
		} else {
			r.start(r.controller, "")
		}
		r.run(600 * time.Millisecond)
		if len(r.node.got) != 1 || len(r.node.got[0].Message) != 0 || len(r.controller.got) != 0 {
			t.Fatalf("after the %s restarted, want only a discovery request; got %d and %d parcels", who, len(r.node.got), len(r.controller.got))
		}
		r.carry(r.controller, r.node, randomBytes(3, 2000))
		r.carry(r.node, r.controller, randomBytes(4, 2000))
		if got := r.controller.got[0].Node; got != r.node.node {
			t.Errorf("%s is called %s", r.node.node, got)
		}
	}
}

func TestABriefCutLosesNothing(t *testing.T) {
	r := pairedRig(t)
	message := randomBytes(1, 50_000)
	r.post(r.controller, 0, message)
	r.run(time.Second)
	r.cut = true
	r.run(3 * time.Second)
	r.cut = false
	if r.run(10 * time.Second); len(r.node.got) != 1 || !bytes.Equal(r.node.got[0].Message, message) {
		t.Errorf("%d parcels arrived", len(r.node.got))
	}
}

// Whatever befalls the line, what arrives was sent, arrives once, and in the order of its lane.
// And once it is left in peace, the line works.
func TestNothingArrivesWrongAndTheLineRecovers(t *testing.T) {
	testenv.Property(t, func(rt *rapid.T) {
		r := newRig(t, defaultBaud)
		r.t = failing{t, rt}
		var sent [][]byte
		sides := rapid.SampledFrom([]*side{r.node, r.controller})
		rt.Repeat(map[string]func(*rapid.T){
			"post": func(rt *rapid.T) {
				slot := Slot(rapid.IntRange(0, 1).Draw(rt, "slot"))
				message := fmt.Appendf(nil, "%d %d %s", len(sent), slot, randomBytes(1, rapid.IntRange(0, 9000).Draw(rt, "size")))
				sent = append(sent, message)
				_ = sides.Draw(rt, "side").post(slot, message)
			},
			"wait":    func(rt *rapid.T) { r.run(time.Duration(rapid.IntRange(1, 6000).Draw(rt, "ms")) * time.Millisecond) },
			"settle":  func(*rapid.T) { r.node.deaf, r.controller.deaf = false, false; r.run(time.Second) },
			"noise":   func(rt *rapid.T) { r.noise = rapid.SampledFrom([]float64{0, 0.001, 0.02}).Draw(rt, "noise") },
			"deafen":  func(rt *rapid.T) { sides.Draw(rt, "side").deaf = true },
			"restart": func(rt *rapid.T) { r.start(sides.Draw(rt, "side"), "n1") },
		})
		r.noise, r.node.deaf, r.controller.deaf = 0, false, false
		r.run(10 * time.Second)
		for _, s := range []*side{r.node, r.controller} {
			next := map[[2]bool]int{}
			for _, p := range s.got {
				lane := [2]bool{p.Slot == 0, p.Slot == 0 && len(p.Message) <= maxShort}
				i := slices.IndexFunc(sent, func(m []byte) bool { return bytes.Equal(m, p.Message) })
				if len(p.Message) > 0 && i < next[lane] {
					rt.Fatalf("message %d arrived after %d", i, next[lane]-1)
				}
				next[lane] = max(next[lane], i+1)
			}
		}
		r.carry(r.node, r.controller, []byte("up"))
		r.carry(r.controller, r.node, []byte("down"))
	})
}

// failing sends a rig's failures to rapid, which can then shrink the case.
type failing struct {
	testing.TB
	to *rapid.T
}

func (f failing) Fatal(args ...any)                 { f.to.Fatal(args...) }
func (f failing) Fatalf(format string, args ...any) { f.to.Fatalf(format, args...) }
