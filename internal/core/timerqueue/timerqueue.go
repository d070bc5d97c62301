// Package timerqueue keeps one deadline for each of a fixed number of things.
package timerqueue

import "github.com/meshctl/meshctl/internal/mesh"

// Queue is a tournament tree: the ids are the leaves of a binary tree, and every other place
// holds the earlier of the two below it. Equal deadlines come out by id. Unlike a heap's,
// its updates take one fixed path, which leaves the processor nothing to mispredict.
type Queue struct {
	tree []entry // the root is at 1, and the leaves are the second half
}

type entry struct {
	at mesh.Time
	id int
}

// New returns an empty queue for the ids from 0 up to, but not including, size.
func New(size int) *Queue {
	leaves := 1
	for leaves < size {
		leaves *= 2
	}
	tree := make([]entry, 2*leaves)
	for i := range tree {
		tree[i].at = mesh.Never
	}
	return &Queue{tree}
}

// Next returns the earliest deadline, or mesh.Never, with no useful id, if there is none.
func (q *Queue) Next() (id int, at mesh.Time) { return q.tree[1].id, q.tree[1].at }

// Set replaces id's deadline. mesh.Never clears it.
func (q *Queue) Set(id int, at mesh.Time) {
	tree, i := q.tree, len(q.tree)/2+id
	if tree[i].at == at {
		return
	}
	for ; i > 1; i >>= 1 {
		tree[i] = entry{at, id}
		if sibling := tree[i^1]; sibling.at-mesh.Time(i&1) < at { // a tie goes to the left
			at, id = sibling.at, sibling.id
		}
	}
	tree[1] = entry{at, id}
}
