// Package plot draws the figures of a run as SVG. A new plot is a file here, with a function that
// returns a Chart; report/figures.html places it on the page, and report/style.css styles it.
package plot

import (
	_ "embed" // for the templates
	"html/template"
	"strings"
	"sync"
)

//go:embed svg.html
var svgText string

// svgTemplates are parsed on first use, as most commands draw nothing.
var svgTemplates = sync.OnceValue(func() *template.Template {
	add := func(a, b float64) float64 { return tenths(a + b) }
	return template.Must(template.New("svg").Funcs(template.FuncMap{"add": add}).Parse(svgText))
})

// SVG returns the chart as an element for an HTML page.
func (c Chart) SVG() (template.HTML, error) { return render("chart", c) }

// SVG returns the map as an element for an HTML page.
func (m Map) SVG() (template.HTML, error) { return render("map", m) }

func render[Figure Chart | Map](name string, figure Figure) (template.HTML, error) {
	var svg strings.Builder
	err := svgTemplates().ExecuteTemplate(&svg, name, figure)
	return template.HTML(svg.String()), err
}
