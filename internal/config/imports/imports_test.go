package imports_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/config/imports"
)

func TestAnUnreadFormatIsNamedWithAWayToConvertIt(t *testing.T) {
	const xml = `<?xml version="1.0"?>` + "\n"
	for _, c := range []struct{ file, name, remedy string }{
		{xml + `<graphml xmlns="x">`, "GraphML", "nx.read_graphml"},
		{"<gexf>", "GEXF", "nx.read_gexf"},
		{"Creator \"yEd\"\ngraph\n[\n node [", "GML", "nx.read_gml"},
		{"// mesh\nstrict digraph \"a b\" {\n", "dot", "read_dot"},
		{"*Vertices 3", "Pajek", "nx.read_pajek"},
		{xml + "<!-- made by\n<configuration>\n</configuration> -->\n<fcd-export a='b'>", "FCD XML", "--ns2mobility-output"},
		{xml + "<routes>", "an input of SUMO", "--fcd-output"},
		{"\n<!DOCTYPE html>", "a web page", "raw file"},
		{"model=RandomWaypoint\nnn=2", "BonnMotion's list of parameters", ".movements.gz"},
		{"s 1.050000000 _0_ AGT  --- 0 cbr", "a trace of an ns-2 run", "movement and traffic files"},
		{"PK\x03\x04\x00", "a zip archive", "unpack"},
	} {
		_, err := imports.Text("f", []byte(c.file), 1<<20)
		if err == nil || !strings.Contains(err.Error(), c.name+", which meshctl does not read") || !strings.Contains(err.Error(), c.remedy) {
			t.Errorf("got %v, want %s and %s", err, c.name, c.remedy)
		}
	}
}

func TestTheLimitHoldsForWhatIsUnpacked(t *testing.T) {
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	fmt.Fprint(packer, strings.Repeat(" ", 1<<20+1))
	packer.Close()
	if _, err := imports.Text("f", packed.Bytes(), 1<<20); err == nil || !strings.Contains(err.Error(), "over the limit of 1 MB") {
		t.Errorf("got %v", err)
	}
}
