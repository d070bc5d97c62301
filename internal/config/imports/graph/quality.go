package graph

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/mesh"
)

// olsrd keeps an ETX in fixed point, and marks a broken link by the cost LINK_COST_BROKEN.
const (
	olsrdScale  = 1024
	olsrdBroken = 1 << 22
)

// measures are what a file says of a link's quality. Each may be "".
type measures struct {
	forward, reverse string // the share delivered from source to target, and back
	etx              string // 1 / (forward × reverse)
	inverseTQ        string // batman-adv's 255 / TQ, which is 1 / delivery
	broken           bool   // its cost is infinite
}

func (net *network) readMeasures(o object) measures {
	m := measures{
		// OLSR's LQ is the share of the target's packets that the source hears, and its NLQ is the other way.
		forward: o.text("source_tq", "nlq", "neighbor_link_quality", "neighborlinkquality", "delivery"),
		reverse: o.text("target_tq", "lq", "link_quality", "linkquality", "reverse"),
		etx:     o.text("etx"),
	}
	if net.batman {
		m.inverseTQ = o.text("tq")
	} else {
		m.forward = cmp.Or(m.forward, o.text("tq"))
	}
	m.broken = slices.ContainsFunc([]string{m.etx, m.inverseTQ, asText(o["cost"]), asText(o["weight"]), o.text("cost_text")}, isInfinite)
	switch metric := strings.ToLower(net.metric); {
	case strings.Contains(metric, "etx"):
		m.etx = cmp.Or(m.etx, o.text("cost", "weight"))
	case metric == "tq":
		m.inverseTQ = cmp.Or(m.inverseTQ, o.text("cost", "weight"))
	case m.broken:
		delete(o, "cost")
		delete(o, "weight")
	}
	return m
}

func isInfinite(cost string) bool {
	n, _ := strconv.ParseFloat(cost, 64)
	return math.IsInf(n, 1) || strings.EqualFold(cost, "infinite")
}

// etxScale returns the cost of a perfect link. It is olsrd's if the costs make sense no other way:
// the least that olsrd then writes is a tenth of its scale, for Ethernet.
func (net *network) etxScale() float64 {
	least, most := math.Inf(1), 0.0
	for _, l := range net.links {
		if etx, err := strconv.ParseFloat(l.etx, 64); err == nil && etx < olsrdBroken && l.forward+l.reverse == "" {
			least, most = min(least, etx), max(most, etx)
		}
	}
	if least >= olsrdScale/10 && most >= olsrdScale {
		return olsrdScale
	}
	return 1
}

// direction is what is known of one way of a link.
type direction struct {
	delivery mesh.Chance
	measured bool
	listed   bool // the file has a link this way, and it is not merely taken to be like the other
}

// ways returns the way from source to target and the way back. A way that was not measured is like the other, or else perfect.
func (m measures) ways(etxScale float64) (ways [2]direction, err error) {
	for i, text := range []string{m.forward, m.reverse} {
		if ways[i] = (direction{delivery: 1, measured: text != ""}); text == "" {
			continue
		}
		if ways[i].delivery, err = notation.Chance(text); err != nil {
			return ways, fmt.Errorf("its quality is %q; make that a share from 0 to 1", text)
		}
	}
	switch {
	case ways[0].measured && !ways[1].measured:
		ways[1].delivery = ways[0].delivery
	case ways[1].measured && !ways[0].measured:
		ways[0].delivery = ways[1].delivery
	case !ways[0].measured:
		if ways[0], err = m.fromCost(etxScale); err != nil {
			return ways, err
		}
		ways[1] = ways[0]
	}
	// One dead direction explains an infinite cost. Failing that, the measures are stale.
	if m.broken && ways[0].delivery > 0 && ways[1].delivery > 0 {
		return [2]direction{{measured: true}, {measured: true}}, nil
	}
	return ways, nil
}

// fromCost returns the delivery, alike both ways, that a cost stands for.
func (m measures) fromCost(etxScale float64) (direction, error) {
	switch {
	case m.broken:
	case m.etx != "":
		etx, err := notation.Number(0, math.MaxFloat64)(m.etx)
		if err != nil || etx == 0 {
			return direction{}, fmt.Errorf("its cost is %q; an ETX is a number from 1 up", m.etx)
		}
		if etx /= etxScale; etx >= olsrdBroken/olsrdScale {
			return direction{measured: true}, nil
		}
		return direction{delivery: mesh.Chance(1 / math.Sqrt(max(etx, 1))), measured: true}, nil // olsrd gives Ethernet 0.1
	case m.inverseTQ != "":
		inverse, err := notation.Number[float64](0, math.MaxFloat64)(m.inverseTQ)
		if err != nil {
			return direction{}, fmt.Errorf("its TQ is %q; make that a number, where 1 is perfect", m.inverseTQ)
		}
		// Some maps write the share itself, and yanic writes 0 for a dead link.
		return direction{delivery: mesh.Chance(min(inverse, 1/inverse)), measured: true}, nil
	}
	return direction{delivery: 1}, nil
}
