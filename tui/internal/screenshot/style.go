package main

import (
	"fmt"
	"strconv"
	"strings"
)

// style knows the attributes that the console uses, in 24-bit colour.
type style struct {
	ink, paper string
	bold       bool
}

type cell struct {
	glyph rune
	style style
}

// read returns a row's cells. The style carries on into the next row.
func (s *style) read(row string) (cells []cell) {
	for i, part := range strings.Split(row, "\x1b[") {
		if codes, text, ok := strings.Cut(part, "m"); ok && i > 0 {
			s.set(strings.Split(codes, ";"))
			part = text
		}
		for _, glyph := range part {
			cells = append(cells, cell{glyph: glyph, style: *s})
		}
	}
	return cells
}

func (s *style) set(codes []string) {
	for ; len(codes) > 0; codes = codes[1:] {
		switch code := codes[0]; {
		case code == "0" || code == "":
			*s = style{}
		case code == "1":
			s.bold = true
		case code == "39":
			s.ink = ""
		case code == "49":
			s.paper = ""
		case code == "38" && len(codes) >= 5:
			s.ink, codes = colour(codes[2:5]), codes[4:]
		case code == "48" && len(codes) >= 5:
			s.paper, codes = colour(codes[2:5]), codes[4:]
		}
	}
}

func colour(parts []string) string {
	var levels []byte
	for _, part := range parts {
		level, _ := strconv.ParseUint(part, 10, 8) // tmux writes only numbers here
		levels = append(levels, byte(level))
	}
	return fmt.Sprintf("#%x", levels)
}
