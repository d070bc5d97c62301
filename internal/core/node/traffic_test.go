package node

import (
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/core/journal"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

type departure struct {
	at     mesh.Time
	number uint32
}

func departures(t *testing.T, script Script) (all []departure) {
	w := newBench(t, script, nil)
	w.runTo(script.Scenario.End)
	for _, e := range w.logged(journal.Sent) {
		all = append(all, departure{e.At, e.Packet.Number})
	}
	return all
}

func TestAFlowSendsWhatItsRateSays(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*scenario.Flow)
		steps  []scenario.Step
		want   int
	}{
		"constant":             {change: func(*scenario.Flow) {}, want: 80},
		"a third of a second":  {change: func(f *scenario.Flow) { f.Rate = 3 }, want: 24},
		"to the end":           {change: func(f *scenario.Flow) { f.Stop = mesh.Never }, want: 90},
		"limited":              {change: func(f *scenario.Flow) { f.Count = 7 }, want: 7},
		"on and off":           {change: func(f *scenario.Flow) { f.Pattern, f.On, f.Off = scenario.OnOff, time.Second, 3*time.Second }, want: 20},
		"stopped by a step":    {steps: []scenario.Step{{At: at(2), Kind: scenario.StopFlow, Flow: scenario.Flow{Name: "voice"}}}, want: 10},
		"paced by a step":      {steps: []scenario.Step{{At: at(5), Kind: scenario.SetRate, Flow: scenario.Flow{Name: "voice", Rate: 100}}}, want: 440},
		"on a node that stops": {steps: []scenario.Step{{At: at(2), Kind: scenario.StopNode, Node: a}, {At: at(8), Kind: scenario.StartNode, Node: a}}, want: 20},
		"in a run cut short":   {steps: []scenario.Step{{At: at(3), Kind: scenario.Finish}}, want: 20},
	} {
		flows := voice()
		if c.change != nil {
			c.change(&flows[0])
		}
		if got := len(departures(t, scriptFor(a, flows, c.steps...))); got != c.want {
			t.Errorf("%s: %d packets, want %d", name, got, c.want)
		}
	}
}

func TestRandomPatternsHaveTheirMeanAndSpread(t *testing.T) {
	for pattern, wantSpread := range map[scenario.Pattern]float64{scenario.Jittered: 1 / math.Sqrt(12), scenario.Poisson: 1} {
		flows := voice()
		flows[0].Pattern, flows[0].Rate = pattern, 1000
		sent := departures(t, scriptFor(a, flows))
		var squares float64
		for i := 1; i < len(sent); i++ {
			squares += math.Pow(sent[i].at.Sub(sent[i-1].at).Seconds()*1000-1, 2)
		}
		if spread := math.Sqrt(squares / float64(len(sent))); math.Abs(float64(len(sent))-8000) > 300 || math.Abs(spread/wantSpread-1) > 0.05 {
			t.Errorf("%s: %d packets with spread %.3f, want about 8000 and %.3f", pattern, len(sent), spread, wantSpread)
		}
	}
}

func TestAMovedFlowCarriesOnWithoutAWordBetweenItsSources(t *testing.T) {
	move := func(seconds float64, to mesh.Addr) scenario.Step {
		return scenario.Step{At: at(seconds), Kind: scenario.MoveFlow, Flow: scenario.Flow{Name: "voice", From: to}}
	}
	for _, pattern := range []scenario.Pattern{scenario.Constant, scenario.Jittered, scenario.Poisson} {
		flows := voice()
		flows[0].Pattern = pattern
		first, second := departures(t, scriptFor(a, flows, move(4, b), move(6.05, a))), departures(t, scriptFor(b, flows, move(4, b), move(6.05, a)))
		moved := slices.SortedFunc(slices.Values(slices.Concat(first, second)), func(x, y departure) int { return int(x.number) - int(y.number) })
		if still := departures(t, scriptFor(a, flows)); len(second) == 0 || !reflect.DeepEqual(moved, still) {
			t.Errorf("%s: moved, it sent %v\nleft alone, %v", pattern, moved, still)
		}
	}
}

func TestAStepThatComesLateReusesNoNumber(t *testing.T) {
	w := newBench(t, scriptFor(a, voice()), nil)
	w.runTo(at(5))
	w.Amend(at(5), scenario.Step{At: at(3), Kind: scenario.SetRate, Flow: scenario.Flow{Name: "voice", Rate: 1}})
	w.runTo(at(10))
	sent := w.logged(journal.Sent)
	if len(sent) != 41+3 {
		t.Errorf("%d packets, want 41 at the old rate and 3 at the new", len(sent))
	}
	for i := 1; i < len(sent); i++ {
		if sent[i].Packet.Number <= sent[i-1].Packet.Number {
			t.Fatalf("number %d follows %d", sent[i].Packet.Number, sent[i-1].Packet.Number)
		}
	}
}

func TestAStalledGeneratorIsPutDownToTheTestbed(t *testing.T) {
	w := newBench(t, scriptFor(a, voice()), nil)
	w.Advance(at(4.05))
	if sent, late := len(w.logged(journal.Sent)), w.dropped()[journal.GeneratorLate]; sent != 31 || late != 21 || len(w.frames) != 10 {
		t.Fatalf("%d sent, %d late, %d on the air; want 31, 21 and 10", sent, late, len(w.frames))
	}
}

func TestRejoiningSendsNothingThatWasMissed(t *testing.T) {
	stack, err := protocols.Configure("aodv", nil)
	if err != nil {
		t.Fatal(err)
	}
	w := &bench{}
	w.Node = StartWith(stack, scriptFor(a, voice()), w, at(5.05), true)
	w.runTo(at(10))
	if sent := w.logged(journal.Sent); len(sent) != 39 || sent[0].Packet.Number != 41 {
		t.Fatalf("%d packets from number %d, want 39 from 41", len(sent), sent[0].Packet.Number)
	}
}

func TestProbesShowOnlyInTheTallies(t *testing.T) {
	step := scenario.Step{At: at(1), Kind: scenario.Probe, Node: a, Peer: mesh.Broadcast, Flow: scenario.Flow{Rate: 100, Count: 20, Size: 64}}
	sender, receiver := newBench(t, scriptFor(a, nil, step), nil), newBench(t, scriptFor(b, nil, step), nil)
	sender.runTo(at(2))
	for _, frame := range sender.frames[:15] {
		receiver.Receive(at(1.5), frame)
	}
	receiver.runTo(at(2))
	sent, links := sender.logged(journal.Tick)[0].Broadcasts+sender.logged(journal.Tick)[1].Broadcasts, receiver.logged(journal.Link)
	if sent != 20 || len(links) != 1 || links[0].Tally.Heard != 15 || len(receiver.frames) > 0 {
		t.Fatalf("%d broadcasts, heard as %+v", sent, links)
	}
}
