package ns2

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
)

const highestNode = 1_000_000

// nodeVariables are the Tcl variables that a script has put nodes in.
type nodeVariables struct {
	numbers map[string]int // by the word that stands for each, such as $source
	made    map[int]bool
}

// numberedNode matches setdest's $node_(7), NSG2's $n7, and the spellings between them.
var numberedNode = regexp.MustCompile(`^\$(?:node|n)_?(?:\((.*)\)|(\d+))$`)

// node returns the number of the node that a word stands for, if it stands for one.
func (sc *script) node(s statement, word string) (int, bool) {
	if node, ok := sc.nodes.numbers[word]; ok {
		return node, true
	}
	match := numberedNode.FindStringSubmatch(word)
	if match == nil {
		return 0, false
	}
	return number(sc, s, match[1]+match[2], parseNodeNumber), true
}

func parseNodeNumber(text string) (int, error) {
	node, err := notation.Whole(0, highestNode)(text)
	if err != nil {
		return 0, fmt.Errorf("%q is not a node's number, from 0 to %d; if the file is from SUMO, export it without --orig-ids", text, highestNode)
	}
	return node, nil
}

// takeNode reports whether s made a node, or another name for one.
func (sc *script) takeNode(s statement) bool {
	switch {
	case s.words[0] != "set":
		return false
	case s.is("", "", "agent", "255"): // its routing agent, by which BonnMotion switches a node off
		node, ok := sc.node(s, s.words[2])
		if ok {
			sc.nodes.numbers["$"+s.words[1]] = node
		}
		return ok
	case s.is("", "", "node") && strings.HasPrefix(s.words[2], "$"):
		sc.makeNode(s, "$"+s.words[1])
		return true
	}
	return false
}

// makeNode gives a node the number in its variable. Failing that it counts the nodes, as ns-2 does.
func (sc *script) makeNode(s statement, variable string) {
	node, numbered := 0, false
	if match := numberedNode.FindStringSubmatch(variable); match != nil {
		var err error
		node, err = parseNodeNumber(match[1] + match[2])
		numbered = err == nil && !sc.nodes.made[node]
	}
	if !numbered {
		for node = len(sc.nodes.made); sc.nodes.made[node]; {
			node++
		}
		sc.remark("numbered nodes in the order that they are made", fmt.Sprintf("%s is %s", variable, notation.Numbered(node)))
	}
	sc.nodes.numbers[variable], sc.nodes.made[node] = node, true
	sc.startOf(s.place, node)
}
