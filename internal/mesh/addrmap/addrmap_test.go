package addrmap

import (
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshctl/meshctl/internal/mesh"
	"github.com/meshctl/meshctl/internal/testenv"
)

func TestItBehavesAsAMap(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var table Map[int]
		plain := map[mesh.Addr]int{}
		addrs := rapid.SliceOfN(rapid.Make[mesh.Addr](), 1, 40).Draw(t, "addresses")
		for i := range 200 {
			if addr := rapid.SampledFrom(addrs).Draw(t, "address"); rapid.Bool().Draw(t, "put") {
				*table.Put(addr, i) += 1000
				plain[addr] = i + 1000
			} else {
				table.Delete(addr)
				delete(plain, addr)
			}
			for _, addr := range addrs {
				got := 0
				if value := table.Get(addr); value != nil {
					got = *value
				}
				if _, held := plain[addr]; held != (table.Get(addr) != nil) || got != plain[addr] || table.Len() != len(plain) {
					t.Fatalf("%v gives %v, want %v; %d held, want %d", addr, got, plain[addr], table.Len(), len(plain))
				}
			}
		}
		if !slices.Equal(slices.Sorted(slices.Values(table.Values())), slices.Sorted(maps.Values(plain))) {
			t.Fatal("the values differ")
		}
	})
}
