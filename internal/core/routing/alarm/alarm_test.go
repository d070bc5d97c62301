package alarm

import (
	"maps"
	"slices"
	"testing"

	"github.com/meshctl/meshctl/internal/mesh"
)

func TestQueueAgreesWithAMap(t *testing.T) {
	var q Queue[int]
	var alarms [50]Alarm[int]
	model := map[int]mesh.Time{}
	random := mesh.Seed(1).Rand()
	for now := range mesh.Time(5000) {
		owner, at := random.IntN(len(alarms)), now+mesh.Time(random.IntN(200))
		alarms[owner].Owner = owner
		q.SetBy(&alarms[owner], at)
		if held, set := model[owner]; !set || at < held {
			model[owner] = at
		}
		for owner, due := q.Pop(now); due; owner, due = q.Pop(now) {
			if model[owner] != now || alarms[owner].Set() {
				t.Fatalf("the alarm for %d rang at %d", model[owner], now)
			}
			delete(model, owner)
		}
		next := slices.Min(slices.AppendSeq([]mesh.Time{mesh.Never}, maps.Values(model)))
		if q.Next() != next || !slices.Equal(slices.Sorted(q.Owners()), slices.Sorted(maps.Keys(model))) {
			t.Fatalf("at %d the queue's next is %d, and the model is %v", now, q.Next(), model)
		}
	}
}
