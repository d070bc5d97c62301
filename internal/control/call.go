package control

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/meshctl/meshctl/internal/base/monoclock"
	"github.com/meshctl/meshctl/internal/mesh"
)

// ErrNoAnswer means that a node stayed silent for as long as the caller would wait.
var ErrNoAnswer = errors.New("no answer")

const (
	// defaultCallTimeout is how long a call is tried, unless its context has a deadline.
	defaultCallTimeout = 20 * time.Second

	mqttRetry   = time.Second
	serialRetry = 3 * time.Second
	pollUnheard = 20 * time.Millisecond
)

// exchange is a command and its reply, with the controller's times.
type exchange struct {
	reply
	asked, answered time.Time
	epoch           string
}

// waiter is an attempt that has not been answered.
type waiter struct {
	node    mesh.Name
	asked   time.Time
	epoch   string
	answers chan<- exchange
}

func (w waiter) answer(r reply, at time.Time) {
	select {
	case w.answers <- exchange{reply: r, asked: w.asked, answered: at, epoch: w.epoch}:
	default:
	}
}

// Call has a node carry out a command, and sends it again until there is an answer.
// An error names the node, and wraps a *Refusal, ErrNoAnswer or the context's cancellation.
func Call[Request, Result any](ctx context.Context, c *Client, node mesh.Name, op Op[Request, Result], request Request) (result Result, err error) {
	done, err := c.exchange(ctx, node, op.Verb, encode(request))
	if err == nil {
		result, err = decode[Result](done.Result)
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", node, err)
	}
	return result, err
}

func (c *Client) exchange(ctx context.Context, node mesh.Name, verb Verb, request cbor.RawMessage) (exchange, error) {
	if _, limited := ctx.Deadline(); !limited {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, defaultCallTimeout)
		defer cancel()
	}
	answers := make(chan exchange, 4)
	var attempts []Token // on a slow line, the answer to an earlier attempt is as good as any
	defer func() { c.forget(attempts) }()
	retry := time.NewTimer(0)
	defer retry.Stop()
	for {
		select {
		case <-retry.C:
			id := NewToken()
			if wait, sent := c.attempt(node, id, verb, request, answers); sent {
				attempts = append(attempts, id)
				retry.Reset(wait * time.Duration(min(len(attempts), 3)))
			} else {
				retry.Reset(pollUnheard)
			}
		case done := <-answers:
			if done.Refusal == nil {
				return done, nil
			}
			// These three pass once the node's next heartbeat has been heard.
			if cause := done.Refusal.Cause; cause != WrongBoot && cause != Stale && cause != Replayed {
				return done, done.Refusal
			}
		case <-ctx.Done():
			if errors.Is(ctx.Err(), context.DeadlineExceeded) {
				return exchange{}, ErrNoAnswer
			}
			return exchange{}, ctx.Err()
		}
	}
}

// attempt sends a command once, if the node has ever been heard, and says how long to wait for the reply.
func (c *Client) attempt(node mesh.Name, id Token, verb Verb, request cbor.RawMessage, answers chan<- exchange) (wait time.Duration, sent bool) {
	peer := c.Peer(node)
	if peer.link == nil {
		return 0, false
	}
	message := c.key.sign(command{
		Node: node, Boot: peer.Status.Boot, ID: id, NotAfter: peer.uptime().Add(commandLifetime),
		From: c.Self, Verb: verb, Request: request,
	})
	c.mu.Lock()
	c.waiting[id] = waiter{node: node, asked: time.Now(), epoch: peer.Status.Epoch, answers: answers}
	c.mu.Unlock()
	_ = peer.link.Send(node, message) // a link that is down is no different from a lost message
	if peer.Serial {
		return serialRetry, true
	}
	return mqttRetry, true
}

func (c *Client) forget(attempts []Token) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, id := range attempts {
		delete(c.waiting, id)
	}
}

// Reading is one measurement of a node's clock: at Local it read Remote, give or take Bound.
type Reading struct {
	Local  time.Time
	Remote monoclock.Time
	Bound  time.Duration
	Epoch  string
}

// ReadClock measures a node's clock by Cristian's algorithm, with NTP's four timestamps, and keeps the fastest
// of several round trips. The bound is half of that trip, which holds however unevenly the two directions shared it.
func (c *Client) ReadClock(ctx context.Context, node mesh.Name, trips int) (best Reading, err error) {
	for trip := range trips {
		done, err := c.exchange(ctx, node, Ping.Verb, encode(None{}))
		if err != nil {
			return best, fmt.Errorf("%s: %w", node, err)
		}
		away, there := done.answered.Sub(done.asked), done.Sent.Sub(done.Received)
		reading := Reading{Local: done.asked.Add(away / 2), Remote: done.Received.Add(there / 2), Bound: max(away-there, 0) / 2, Epoch: done.epoch}
		if trip == 0 || reading.Bound < best.Bound || reading.Epoch != best.Epoch {
			best = reading
		}
	}
	return best, nil
}
