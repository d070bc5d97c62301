package queue

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/mesh"
)

func parcel(node mesh.Name, slot control.Slot, text string) control.Parcel {
	return control.Parcel{Node: node, Slot: slot, Message: []byte(text)}
}

func drain(q *Queue) (texts []string) {
	for p, ok := q.Take(); ok; p, ok = q.Take() {
		texts = append(texts, string(p.Message))
	}
	return texts
}

func TestSentGoesFirstAndOfferedIsThinned(t *testing.T) {
	q := NewQueue(NodeBudget)
	for _, p := range []control.Parcel{
		parcel("n1", 1, "stale"), parcel("n2", 1, "other node"), parcel("n1", Console, "log"), parcel("n1", 0, "first"),
		parcel("n1", 2, "other slot"), parcel("n1", 1, "fresh"), parcel("n1", Console, "in: "), parcel("n1", 0, "second"),
	} {
		if err := q.Put(p); err != nil {
			t.Fatal(err)
		}
	}
	if got, want := drain(q), []string{"first", "second", "fresh", "other node", "login: ", "other slot"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if q.sentBytes != 0 || q.offeredBytes != 0 {
		t.Errorf("an empty queue counts %d and %d bytes", q.sentBytes, q.offeredBytes)
	}
}

func TestEachKindHasItsOwnBudget(t *testing.T) {
	q := NewQueue(2 * envelope)
	for i, step := range []struct {
		slot control.Slot
		want error
	}{{1, nil}, {2, nil}, {3, ErrFull}, {2, nil}, {0, nil}, {0, nil}, {0, ErrFull}} {
		if err := q.Put(parcel("n1", step.slot, "")); !errors.Is(err, step.want) {
			t.Errorf("step %d: got %v, want %v", i, err, step.want)
		}
	}
}

func TestUnreadConsoleTextKeepsItsEnd(t *testing.T) {
	q := NewQueue(NodeBudget)
	err := errors.Join(q.Put(parcel("n1", Console, strings.Repeat(".", control.MaxMessage))), q.Put(parcel("n1", Console, "panic")))
	if text := drain(q)[0]; err != nil || len(text) != control.MaxMessage || !strings.HasSuffix(text, ".panic") {
		t.Errorf("%d bytes are kept; error %v", len(text), err)
	}
}

func TestAnInboxNeverWaitsForItsReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in := NewInbox(NodeBudget)
		synctest.Wait()
		for _, text := range []string{"a", "b", "c"} {
			in.Put(parcel("n1", 0, text))
		}
		if a, b := <-in.Parcels(), <-in.Parcels(); string(a.Message)+string(b.Message) != "ab" {
			t.Errorf("got %q and %q", a.Message, b.Message)
		}
		in.Close()
		if _, open := <-in.Parcels(); open {
			t.Error("a closed inbox yields parcels")
		}
	})
}
