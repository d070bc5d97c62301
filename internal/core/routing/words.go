package routing

// MessageKind labels a routing message in the journal. The numbers are stored: only add to them.
type MessageKind uint8

// The kinds of routing message.
const (
	RouteRequest MessageKind = iota + 1
	RouteReply
	RouteError
	ReplyAck // RFC 3561's one-hop RREP-ACK
	Hello
	ReverseAck // OAOMDV's multi-hop RREP_ACK
	Warning    // of a weak link or of congestion
	Upkeep     // keeps a spare path alive
	FullDump
	IncrementalDump
)

func (k MessageKind) String() string {
	return word(uint8(k), "rreq", "rrep", "rerr", "rrep_ack", "hello", "reverse_ack", "warning", "upkeep",
		"full_dump", "incremental_dump")
}

// Note is a journalled event in a protocol's life. The numbers are stored: only add to them.
type Note uint8

// The notes, each with what its subject is.
const (
	DiscoveryBegun    Note = iota + 1 // destination
	RequestOriginated                 // destination; ring steps and retries too
	DiscoveryFailed                   // destination
	RepairBegun                       // destination
	LinkUnanswered                    // neighbour that stopped acknowledging
	LinkSilent                        // neighbour whose HELLOs or updates stopped
	Blacklisted                       // neighbour
	WeakSignal                        // neighbour
	WeakByHelloLoss                   // neighbour; the radio gives no signal, so lost HELLOs stood in
	Congested                         // source that was warned
	PathSwitched                      // destination, after a warning
	Malformed                         // neighbour that sent it
	LinkRegained                      // neighbour that passed a test, after it was given up
	ReportsFalse                      // neighbour that had received frames which the driver reported as failed
)

func (n Note) String() string {
	return word(uint8(n), "discovery_begun", "request_originated", "discovery_failed", "repair_begun",
		"link_unanswered", "link_silent", "blacklisted", "weak_signal", "weak_by_hello_loss", "congested",
		"path_switched", "malformed", "link_regained", "reports_false")
}

func word(number uint8, words ...string) string {
	if number < 1 || int(number) > len(words) {
		return "unknown"
	}
	return words[number-1]
}
