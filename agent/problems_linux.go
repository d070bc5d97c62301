package agent

import (
	"log"
	"sync"
	"time"

	"github.com/meshctl/meshctl/internal/control/health"
)

// part is something in an agent that can fail, in order of importance.
type part int

const (
	radioPart part = iota
	steadinessPart
	socketPart
	tuningPart
	tunPart
	parts
)

// problems are what is wrong with an agent at present.
type problems struct {
	log *log.Logger

	mu     sync.Mutex
	byPart [parts]*health.Problem
	until  [parts]time.Time // zero for one that lasts
}

// set logs a problem that is news. Nil clears the part's.
func (ps *problems) set(p part, problem *health.Problem) { ps.setUntil(p, problem, time.Time{}) }

// remember is set for a passing fault. It stays long enough to be seen after the run that it degraded.
func (ps *problems) remember(p part, problem health.Problem) {
	ps.setUntil(p, &problem, time.Now().Add(10*time.Minute))
}

func (ps *problems) setUntil(p part, problem *health.Problem, until time.Time) {
	ps.mu.Lock()
	was := ps.byPart[p]
	ps.byPart[p], ps.until[p] = problem, until
	ps.mu.Unlock()
	if problem != nil && (was == nil || *was != *problem) {
		ps.log.Print(problem.Error())
	}
}

func (ps *problems) all() (all []health.Problem) {
	ps.mu.Lock()
	defer ps.mu.Unlock()
	for p, problem := range ps.byPart {
		if !ps.until[p].IsZero() && time.Now().After(ps.until[p]) {
			ps.byPart[p] = nil
		} else if problem != nil {
			all = append(all, *problem)
		}
	}
	return all
}
