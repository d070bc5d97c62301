package hopack

// windowSize is how many frames an acknowledgement covers, and a sender keeps.
const windowSize = 128

// maxReordering is how far a frame may trail the latest. One further behind is from a sender that has restarted.
const maxReordering = 16

// receipts is a sliding bitmap of the frames received. The lowest bit of newer stands for latest.
type receipts struct {
	latest       Number
	older, newer uint64
}

func (r *receipts) add(n Number) {
	switch ahead := n.since(r.latest); {
	case ahead < -maxReordering || r.newer == 0:
		*r = receipts{latest: n, newer: 1}
	case ahead <= 0:
		r.newer |= 1 << -ahead
	case ahead < 64:
		*r = receipts{latest: n, older: r.older<<ahead | r.newer>>(64-ahead), newer: r.newer<<ahead | 1}
	default:
		*r = receipts{latest: n, older: r.newer << (ahead - 64), newer: 1}
	}
}

// has reports whether a frame is known to have arrived.
func (r receipts) has(n Number) bool {
	switch behind := r.latest.since(n); {
	case behind < 0:
		return false
	case behind < 64:
		return r.newer>>behind&1 == 1
	default:
		return r.older>>(behind-64)&1 == 1
	}
}
