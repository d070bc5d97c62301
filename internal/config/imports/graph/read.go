package graph

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/meshctl/meshctl/internal/config/imports"
	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/config/yamlfile"
)

const formats = "NetJSON, NetworkX's node-link JSON, a meshnet-lab file, or Freifunk's meshviewer.json or graph.json"

// The keys that say nothing of who hears whom, and so are passed over without a note.
var (
	describeNetwork = []string{"type", "protocol", "version", "revision", "router_id", "topology_id", "label", "name", "timestamp", "multigraph"}
	describeNode    = []string{"label", "name", "hostname", "owner", "contact", "model", "firmware", "autoupdater", "site_code", "domain",
		"firstseen", "lastseen", "uptime", "loadavg", "memory_usage", "rootfs_usage", "nproc", "clients", "clients_wifi24", "clients_wifi5",
		"clients_other", "gateway", "gateway6", "gateway_nexthop", "is_gateway"}
	describeLink = []string{"key", "id", "label", "name", "source_addr", "target_addr", "packets"}
)

// network is a graph in any of the formats, which agree on a list of nodes and a list of links.
type network struct {
	nodes    []node
	links    []link
	directed bool
	batman   bool // it is Freifunk's graph.json
	metric   string

	unreadOfNetwork, unreadOfNodes, unreadOfLinks keySet
}

type node struct {
	id      string
	aliases []string // the other addresses by which links may name it
	offline bool
}

type link struct {
	source, target string
	measures
	medium   string // "" for radio
	oneSided bool   // only one end reported it
}

// otherJSON are the maps that stay unread, each known by a key.
var otherJSON = []struct{ key, name, remedy string }{
	{"adjacency", "NetworkX's adjacency JSON", "write the graph with nx.node_link_data"},
	{"elements", "Cytoscape's JSON", "load it with nx.cytoscape_graph, and write it with nx.node_link_data"},
	{"topology", "olsrd's jsoninfo", "convert it to NetJSON with netdiff's OlsrParser"},
	{"vis", "the output of batadv-vis", "convert it to NetJSON with netdiff's BatmanParser"},
	{"features", "GeoJSON", "give the meshviewer.json or graph.json of the same map"},
}

func decode(path string, data []byte) (*network, error) {
	text, err := imports.Text(path, data, maxSize)
	if err != nil {
		return nil, err
	}
	top, err := parse(path, text)
	if err != nil {
		return nil, err
	}
	file := yamlfile.Place{Path: path}
	if top, err = onlyGraph(file, top); err != nil {
		return nil, err
	}
	net := &network{batman: top["batadv"] != nil, unreadOfNetwork: keySet{}, unreadOfNodes: keySet{}, unreadOfLinks: keySet{}}
	top.flatten("batadv")
	top.flatten("graph")
	if err := refuseOtherJSON(path, top); err != nil {
		return nil, err
	}
	net.directed, net.metric = top.says("directed", true), top.text("metric")
	lists := map[string][]value{}
	for _, key := range []string{"nodes", "links", "edges"} {
		var ok bool
		if lists[key], ok = asList(top.take(key)); !ok {
			return nil, file.Errorf("%s is not a list; give it %s", key, formats)
		}
	}
	nodes, links := lists["nodes"], slices.Concat(lists["links"], lists["edges"])
	switch {
	case len(nodes)+len(links) == 0:
		return nil, file.Errorf("there are no nodes or links here; give it %s", formats)
	case len(nodes) > 2*notation.MaxNodes || len(links) > 2*notation.MaxLinks: // some may be offline, or listed each way
		return nil, tooLarge(path)
	}
	net.unreadOfNetwork.add(top, describeNetwork)
	for _, v := range nodes {
		net.nodes = append(net.nodes, net.readNode(v))
	}
	for _, v := range links {
		net.links = append(net.links, net.readLink(v))
	}
	net.resolveIndexes()
	return net, nil
}

// onlyGraph returns top, or the one graph in it if it is a NetJSON collection. olsrd's also holds its routes.
func onlyGraph(file yamlfile.Place, top object) (object, error) {
	members, _ := asList(top["collection"])
	var graphs []object
	for _, member := range members {
		if o, ok := asObject(member); ok && slices.Contains([]string{"", "NetworkGraph"}, asText(o["type"])) {
			graphs = append(graphs, o)
		}
	}
	switch len(graphs) {
	case 0:
		return top, nil
	case 1:
		return graphs[0], nil
	default:
		return nil, file.Errorf("this is a collection of %d networks; save the one that you want by itself", len(graphs))
	}
}

func refuseOtherJSON(path string, top object) error {
	if top["edges"] == nil && top["links"] == nil && strings.Contains(string(top["nodes"]), `"nodeinfo"`) {
		return imports.Unread(path, "Freifunk's nodes.json", "it has no links, so give the graph.json or meshviewer.json beside it")
	}
	for _, format := range otherJSON {
		if top[format.key] != nil && (top["nodes"] == nil || top["edges"] == nil && top["links"] == nil) && !strings.Contains(string(top["links"]), `"source"`) {
			return imports.Unread(path, format.name, format.remedy)
		}
	}
	return nil
}

func tooLarge(path string) error {
	return yamlfile.Place{Path: path}.Errorf("the graph is over the limit of %d nodes or %d links; import a part of it", notation.MaxNodes, notation.MaxLinks)
}

func (net *network) readNode(v value) node {
	o, ok := asObject(v)
	if !ok {
		return node{id: asText(v)}
	}
	o.flatten("properties")
	id, nodeID := o.text("id"), o.text("node_id")
	n := node{id: cmp.Or(id, nodeID), aliases: []string{id, nodeID, o.text("mac")}}
	if net.batman { // its id is the address of one interface
		n.id = cmp.Or(nodeID, id)
	}
	for _, key := range []string{"local_addresses", "addresses"} {
		addresses, isList := asList(o[key])
		if !isList {
			continue
		}
		delete(o, key)
		for _, address := range addresses {
			n.aliases = append(n.aliases, asText(address))
		}
	}
	n.offline = slices.Contains([]bool{o.says("is_online", false), o.says("unseen", true)}, true)
	net.unreadOfNodes.add(o, describeNode)
	return n
}

func (net *network) readLink(v value) link {
	o, ok := asObject(v)
	if !ok {
		o = object{}
		if ends, _ := asList(v); len(ends) == 2 {
			o["source"], o["target"] = ends[0], ends[1]
		}
	}
	o.flatten("properties")
	l := link{oneSided: o.says("bidirect", false)}
	l.source, l.target, l.measures = o.text("source", "from"), o.text("target", "to"), net.readMeasures(o)
	if l.medium = o.text("type"); slices.Contains([]string{"wifi", "wireless", "wlan", "radio"}, strings.ToLower(l.medium)) {
		l.medium = ""
	}
	if o.says("vpn", true) {
		l.medium = "vpn"
	}
	net.unreadOfLinks.add(o, describeLink)
	return l
}

// resolveIndexes replaces ends that are places in the list of nodes, as graph.json, NetworkX 1 and D3 write them.
// Elsewhere than in graph.json, a number is an index only if no node has a number for its id.
func (net *network) resolveIndexes() {
	if !net.batman && slices.ContainsFunc(net.nodes, func(n node) bool { return isWhole(n.id) }) {
		return
	}
	for i := range net.links {
		l := &net.links[i]
		if !isWhole(l.source) || !isWhole(l.target) {
			continue
		}
		for _, end := range []*string{&l.source, &l.target} {
			if index, err := strconv.Atoi(*end); err == nil && index < len(net.nodes) {
				*end = net.nodes[index].id
			}
		}
	}
}
