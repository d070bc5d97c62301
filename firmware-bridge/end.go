package bridge

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/meshctl/meshctl/internal/control/queue"
)

// The lanes, in their order on the line. Each is a reliable stream of its own,
// so a ping need not wait for the end of a file.
const (
	laneShort = iota
	laneLong
	laneOffered
	lanes
)

const (
	maxShort  = 512
	maxTyped  = 64 << 10
	typedSize = 16 // at a time: what a UART's FIFO holds
)

var errNoSession = errors.New("the other end is not answering")

// end is the protocol at either end of a line. It does no I/O and reads no clock.
type end struct {
	isNode  bool
	node    Name // at a controller, the latest to have spoken, or the one expected
	timing  timing
	deliver func(Parcel)

	session
	scanner   scanner
	typed     []byte    // console input that has yet to be written
	readAt    time.Time // when bytes last came
	heardAt   time.Time // when a frame from the other end last came
	busyUntil time.Time // when the line will have carried all that was written
	health
}

// session is what is forgotten when either end restarts.
type session struct {
	own, peer epoch     // peer is 0 until the ends have paired
	helloAt   time.Time // when one is next due, if at all
	unheard   int       // hellos in a row from a node that has not heard the answers
	senders   [lanes]sender
	receivers [lanes]receiver
}

func newEnd(isNode bool, node Name, baud int, deliver func(Parcel)) *end {
	e := &end{isNode: isNode, node: node, timing: timingAt(baud), deliver: deliver}
	e.scanner = scanner{frame: e.takeFrame, text: e.takeText}
	e.restart()
	return e
}

// restart ends the session, with whatever was under way in it.
func (e *end) restart() {
	e.session = session{own: newEpoch(), senders: [lanes]sender{
		laneShort: {queue: queue.NewQueue(64 << 10), window: maxWindow},
		laneLong:  {queue: queue.NewQueue(queue.NodeBudget), window: maxWindow},
		// A small window keeps telemetry from filling the buffers of a line that is slower than it claims.
		laneOffered: {queue: queue.NewQueue(queue.NodeBudget), window: maxWindow / 4},
	}}
}

func (e *end) key() uint32 { return uint32(e.own ^ e.peer) }

// post queues a message.
func (e *end) post(slot Slot, message []byte) error {
	lane := laneShort
	switch {
	case e.peer == 0:
		return errNoSession
	case slot != 0:
		lane = laneOffered
	case len(message) > maxShort:
		lane = laneLong
		if e.senders[lane].carrying(message) {
			return nil // an impatient caller's retries would otherwise fill the line
		}
	}
	return e.senders[lane].queue.Put(Parcel{Slot: slot, Message: message})
}

// typeIn queues console input.
func (e *end) typeIn(input []byte) error {
	if len(e.typed)+len(input) > maxTyped {
		return fmt.Errorf("more than %d KiB of console input would be waiting; type it in pieces", maxTyped>>10)
	}
	e.typed = append(e.typed, input...)
	return nil
}

// idle reports whether every sent message has been acknowledged.
func (e *end) idle() bool { return e.senders[laneShort].idle() && e.senders[laneLong].idle() }

// read takes bytes from the line.
func (e *end) read(now time.Time, input []byte) {
	e.readAt = now
	e.scanner.feed(input)
}

func (e *end) takeText(text []byte) {
	e.textBytes += int64(len(text))
	if !e.isNode {
		e.deliver(Parcel{Node: e.node, Slot: Console, Message: slices.Clone(text), Serial: true, At: e.readAt})
	}
}

func (e *end) takeFrame(wire []byte) {
	f, intact := decodeFrame(wire, e.key())
	switch {
	case !intact:
		if e.peer != 0 { // until then, they are most likely an earlier session's
			e.damaged++
		}
		return
	case f.fromNode == e.isNode:
		e.echoed++
		return
	}
	if e.peerVersion = f.version; f.version != version {
		return
	}
	e.frames++
	e.heardAt = e.readAt
	switch {
	case f.kind == kindHello:
		if h, ok := parseHello(f.data); ok {
			e.takeHello(e.readAt, h)
		}
	case e.peer == 0 || f.lane >= lanes:
	case f.kind == kindAck:
		e.senders[f.lane].acknowledge(f.data)
	default:
		for _, p := range e.receivers[f.lane].take(f, e.readAt.Add(e.timing.ackDelay)) {
			p.Node, p.Serial, p.At = e.node, true, e.readAt
			e.deliver(p)
		}
	}
}
