package agent

import (
	"log"
	"sync"

	"github.com/meshctl/meshctl/internal/control/health"
)

// part is something in an agent that can fail, in order of importance.
type part int

const (
	radioPart part = iota
	steadinessPart
	socketPart
	tunPart
	parts
)

// problems are what is wrong with an agent at present.
type problems struct {
	log *log.Logger

	mu     sync.Mutex
	byPart [parts]*health.Problem
}

// set logs a problem that is news. Nil clears the part's.
func (ps *problems) set(p part, problem *health.Problem) {
	ps.mu.Lock()
	was := ps.byPart[p]
	ps.byPart[p] = problem
	ps.mu.Unlock()
	if problem != nil && (was == nil || *was != *problem) {
		ps.log.Print(problem.Error())
	}
}

func (ps *problems) all() (all []health.Problem) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for _, problem := range ps.byPart {
		if problem != nil {
			all = append(all, *problem)
		}
	}
	return all
}
