package mqtt

import (
	"strconv"
	"strings"

	"github.com/meshctl/meshctl/internal/control"
	"github.com/meshctl/meshctl/internal/mesh"
)

// way is the level of a topic that says where a message is going.
type way string

const (
	down     way = "down"   // to a node
	up       way = "up"     // from a node
	upSerial way = "serial" // from a node, through a relay
)

// anyone matches every node, or every slot, in a subscription.
const anyone = "+"

// topics is the prefix of one lab's topics: meshctl/v1/LAB/.
type topics string

func topicsOf(lab mesh.Name) topics { return topics("meshctl/v1/" + lab + "/") }

func (t topics) discovery() string { return string(t) + "roll" }

func (t topics) message(node mesh.Name, w way, slot control.Slot) string {
	return t.join(node, w, strconv.Itoa(int(slot)))
}

func (t topics) everySlot(node mesh.Name, w way) string { return t.join(node, w, anyone) }

func (t topics) join(node mesh.Name, w way, slot string) string {
	return string(t) + string(node) + "/" + string(w) + "/" + slot
}

// label returns the parcel, so far empty, that a message's topic describes.
func (t topics) label(topic string) (control.Parcel, bool) {
	name, rest, _ := strings.Cut(strings.TrimPrefix(topic, string(t)), "/")
	level, number, _ := strings.Cut(rest, "/")
	slot, err := strconv.ParseUint(number, 10, 8)
	p, w := control.Parcel{Node: mesh.Name(name), Slot: control.Slot(slot)}, way(level)
	p.Serial = w == upSerial
	known := w == down || w == up || w == upSerial
	return p, err == nil && known && p.Node.Validate() == nil && topic == t.message(p.Node, w, p.Slot)
}

// Rights returns the only topic filters that a broker need let a node use.
func Rights(lab, node mesh.Name) (publish, subscribe []string) {
	t := topicsOf(lab)
	return []string{t.everySlot(node, up)}, []string{t.everySlot(node, down), t.discovery()}
}
