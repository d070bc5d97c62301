package ui

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
)

// Task is slow work in a goroutine of its own.
type Task struct {
	// Keeps marks work that has measurements to save, so that leaving asks first.
	Keeps bool

	status atomic.Pointer[string]
	stop   context.CancelFunc
	ended  bool

	// Its goroutine sets these before it hands the task back.
	then func()
	err  error
	kept string
}

// Work is what a task does. It must not touch the State or a page: it leaves that to the
// function that it returns, which may be nil, and is called even with an error.
type Work func(ctx context.Context, t *Task) (then func(), err error)

// Say shows what the task is at. A task that says nothing is not shown.
func (t *Task) Say(status string) { t.status.Store(&status) }

// Kept notes the folder that the task has saved, for a user who has already left.
func (t *Task) Kept(dir string) { t.kept = dir }

// Stop ends the task's context.
func (t *Task) Stop() { t.stop() }

// Busy reports whether there is a task, and it has yet to be finished.
func (t *Task) Busy() bool { return t != nil && !t.ended }

type taskSet struct {
	ctx     context.Context
	stop    context.CancelFunc
	tasks   []*Task
	working sync.WaitGroup
	ended   chan *Task
}

func (w *taskSet) open(ctx context.Context) {
	w.ctx, w.stop = context.WithCancel(ctx)
	w.ended = make(chan *Task)
}

// Start begins a task. If it fails, the user is told.
func (w *taskSet) Start(status string, work Work) *Task {
	ctx, stop := context.WithCancel(w.ctx)
	t := &Task{stop: stop}
	t.Say(status)
	w.tasks = append(w.tasks, t)
	w.working.Go(func() {
		defer stop()
		t.do(ctx, work)
		select {
		case w.ended <- t:
		case <-w.ctx.Done():
		}
	})
	return t
}

// do passes a panic on to the goroutine that can restore the terminal.
func (t *Task) do(ctx context.Context, work Work) {
	defer func() {
		if cause := recover(); cause != nil {
			t.err = fmt.Errorf("%v\n\n%s", cause, debug.Stack())
			t.then = func() { panic(t.err) }
		}
	}()
	t.then, t.err = work(ctx, t)
}

// Ended waits for a task to end, and returns it for Finish; or nil once the console closes. Any goroutine may call it.
func (w *taskSet) Ended() *Task {
	select {
	case t := <-w.ended:
		return t
	case <-w.ctx.Done():
		return nil
	}
}

// Finish lets a task that has ended have its effect.
func (u *State) Finish(t *Task) {
	t.ended, u.tasks = true, slices.DeleteFunc(u.tasks, func(other *Task) bool { return other == t })
	if t.then != nil {
		t.then()
	}
	if t.err != nil && !errors.Is(t.err, context.Canceled) {
		u.ShowError(t.err)
	}
}

// Doing returns what the newest task that speaks is at, or "".
func (w *taskSet) Doing() string {
	for _, t := range slices.Backward(w.tasks) {
		if status := *t.status.Load(); status != "" {
			return status
		}
	}
	return ""
}

// Busy reports whether any task is unfinished.
func (w *taskSet) Busy() bool { return len(w.tasks) > 0 }

// Keeping reports whether a task has measurements to save.
func (w *taskSet) Keeping() bool {
	return slices.ContainsFunc(w.tasks, func(t *Task) bool { return t.Keeps })
}

// Close stops the unfinished tasks, and waits for them. It returns the folders that they saved, and why any could not.
func (w *taskSet) Close() (kept []string, err error) {
	w.stop()
	w.working.Wait()
	for _, t := range w.tasks {
		if t.kept != "" {
			kept = append(kept, t.kept)
		}
		if t.Keeps && !errors.Is(t.err, context.Canceled) {
			err = errors.Join(err, t.err)
		}
	}
	return kept, err
}
