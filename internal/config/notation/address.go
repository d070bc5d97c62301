package notation

import "github.com/meshctl/meshctl/internal/mesh"

// FirstAddress is where addresses begin when nobody gives any: 10.77.0.1.
const FirstAddress mesh.Addr = 10<<24 | 77<<16 | 1

// Pool hands out the addresses that were left out, in order.
type Pool struct {
	next mesh.Addr
	used map[mesh.Addr]bool
}

// NewPool returns a pool that begins at first and passes over the used addresses.
func NewPool(first mesh.Addr, used []mesh.Addr) *Pool {
	pool := &Pool{next: first, used: make(map[mesh.Addr]bool, len(used))}
	for _, addr := range used {
		pool.used[addr] = true
	}
	return pool
}

// Take returns a free address. None ends in .0 or .255, which much software mistrusts.
func (p *Pool) Take() mesh.Addr {
	for p.used[p.next] || byte(p.next) == 0 || byte(p.next) == 255 {
		p.next++
	}
	p.next++
	return p.next - 1
}
