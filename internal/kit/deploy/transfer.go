package deploy

import (
	"context"
	"crypto/sha256"
	"errors"
	"time"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/control/upgrade"
)

const (
	tries = 3
	// unpackTimeout, so many times over, allows for a router that compresses the agent again on its way to slow flash.
	unpackTimeout = 3 * time.Minute
)

// deliver has the node put the packed agent on probation. If the node cannot take it, none of it is left there.
// What a node holds of a transfer that was only interrupted stays, for the next deploy to resume.
func (p *probation) deliver(ctx context.Context, packed []byte, free room) (err error) {
	size := int64(len(packed))
	p.offer.Packed = sha256.Sum256(packed)
	if p.Resumed, err = control.Call(ctx, p.client, p.Node, control.Put, control.Chunk{File: p.offer.Packed}); err != nil {
		return err
	}
	if err := free.check(p.offer.Size, size, size-p.Resumed); err != nil {
		p.discard(ctx, p.offer.Packed, size)
		return err
	}
	if err := p.upload(ctx, packed); isFull(err) {
		p.discard(ctx, p.offer.Packed, size)
		return errors.New("its state folder filled up during the transfer; make room there, or collect its journals")
	} else if err != nil {
		return err
	}
	p.oldBoot = p.client.Peer(p.Node).Status.Boot
	_, err = callPatiently(ctx, p.job, upgrade.Try, p.offer)
	if refusal, ok := errors.AsType[*control.Refusal](err); ok && refusal.Cause == control.Failed {
		p.discard(ctx, p.offer.Packed, size)
	}
	if isFull(err) && free.program >= 0 {
		return free.lackBesideProgram("more")
	}
	return err
}

func (j *job) upload(ctx context.Context, packed []byte) error {
	progress := func(done int64) { j.Progress(j.Node, done, int64(len(packed))) }
	progress(j.Resumed)
	if !j.client.Peer(j.Node).Serial {
		j.senders <- struct{}{}
		defer func() { <-j.senders }()
	}
	for range tries {
		if _, err := j.client.Upload(ctx, j.Node, packed, progress); !errors.Is(err, control.ErrNoAnswer) {
			return err
		}
	}
	return errors.New("it stopped answering during the transfer; deploy again, which carries on from there")
}

// discard removes what a node holds of a file of that size. No verb does so, but an agent of any release removes
// a damaged file that it is offered. So a whole file gets a byte too many, and is named in an offer that cannot pass.
func (j *job) discard(ctx context.Context, file control.Digest, size int64) {
	// The caller has a failure to report already, and the blob store evicts the file in time.
	_, _ = callPatiently(ctx, j, control.Put, control.Chunk{File: file, Offset: size, Data: []byte{0}})
	_, _ = callPatiently(ctx, j, upgrade.Try, upgrade.Offer{ID: control.NewToken(), Packed: file})
}

// callPatiently is for a node that may be unpacking, and answers nothing meanwhile. Its heartbeats show that it lives.
func callPatiently[Request, Result any](ctx context.Context, j *job, op control.Op[Request, Result], request Request) (result Result, err error) {
	for range tries {
		attempt, cancel := context.WithTimeout(ctx, unpackTimeout)
		result, err = control.Call(attempt, j.client, j.Node, op, request)
		if cancel(); !errors.Is(err, control.ErrNoAnswer) || !j.client.Peer(j.Node).Present() {
			break
		}
	}
	return result, err
}
