package canvas

import "strings"

// letters are five pixels high, with a space between their rows.
var letters = map[rune]string{
	'A': ".#. #.# ### #.# #.#", 'B': "##. #.# ##. #.# ##.", 'C': ".## #.. #.. #.. .##", 'D': "##. #.# #.# #.# ##.",
	'E': "### #.. ##. #.. ###", 'F': "### #.. ##. #.. #..", 'G': ".### #... #.## #..# .##.", 'H': "#.# #.# ### #.# #.#",
	'I': "### .#. .#. .#. ###", 'J': "..# ..# ..# #.# .#.", 'K': "#..# #.#. ##.. #.#. #..#", 'L': "#.. #.. #.. #.. ###",
	'M': "#...# ##.## #.#.# #...# #...#", 'N': "#..# ##.# #.## #..# #..#", 'O': ".##. #..# #..# #..# .##.",
	'P': "##. #.# ##. #.. #..", 'Q': ".##. #..# #..# #.#. .#.#", 'R': "##. #.# ##. #.# #.#", 'S': ".## #.. .#. ..# ##.",
	'T': "### .#. .#. .#. .#.", 'U': "#.# #.# #.# #.# ###", 'V': "#.# #.# #.# #.# .#.", 'W': "#...# #...# #.#.# ##.## #...#",
	'X': "#.# #.# .#. #.# #.#", 'Y': "#.# #.# .#. .#. .#.", 'Z': "### ..# .#. #.. ###",
	'0': "### #.# #.# #.# ###", '1': ".#. ##. .#. .#. ###", '2': "### ..# ### #.. ###", '3': "### ..# .## ..# ###",
	'4': "#.# #.# ### ..# ..#", '5': "### #.. ### ..# ###", '6': "### #.. ### #.# ###", '7': "### ..# ..# ..# ..#",
	'8': "### #.# ### #.# ###", '9': "### #.# ### ..# ###",
	' ': ".. .. .. .. ..", '.': ". . . . #", ',': ".. .. .. .# #.", ':': ". # . # .", ';': ".. .# .. .# #.", '-': ".. .. ## .. ..",
	'!': "# # # . #", '?': "##. ..# .#. ... .#.", '\'': "# # . . .", '(': ".# #. #. #. .#", ')': "#. .# .# .# #.",
	'/': "..# ..# .#. #.. #..", '_': "... ... ... ... ###", '%': "#.# ..# .#. #.. #.#", '+': "... .#. ### .#. ...",
}

const letterHeight = 6 // with the gap under it

// Banner draws text in the middle of c, as large as fits. Text that is too long for
// large letters, or needs others than these, is drawn as it is.
func (c Canvas) Banner(text string, style Style) {
	for scale := 3; scale > 0; scale-- {
		lines, ok := setLarge(strings.ToUpper(text), c.W/scale)
		height := len(lines) * letterHeight * scale / 2
		if !ok || height > c.H {
			continue
		}
		for i, line := range lines {
			c.Below((c.H-height)/2+i*letterHeight*scale/2).drawPixels(line, scale, style)
		}
		return
	}
	var lines []Line
	for _, line := range Wrap(text, c.W) {
		lines = append(lines, Line{style.S(line)})
	}
	c.Middle(lines...)
}

// pixels is a line of large text, a string to each row.
type pixels [letterHeight]string

func (p pixels) with(text string) (_ pixels, ok bool) {
	for _, r := range text {
		if letters[r] == "" {
			return p, false
		}
		for y, row := range strings.Fields(letters[r]) {
			p[y] += row + "."
		}
	}
	return p, true
}

func setLarge(text string, width int) (lines []pixels, ok bool) {
	for word := range strings.FieldsSeq(text) {
		alone, ok := pixels{}.with(word)
		if !ok || len(alone[0]) > width {
			return nil, false
		}
		if last := len(lines) - 1; last >= 0 {
			if joined, _ := lines[last].with(" " + word); len(joined[0]) <= width {
				lines[last] = joined
				continue
			}
		}
		lines = append(lines, alone)
	}
	return lines, true
}

// drawPixels gives each cell two pixels, one above the other.
func (c Canvas) drawPixels(p pixels, scale int, style Style) {
	halves := []rune(" ▀▄█")
	width := len(p[0]) * scale
	for y := range letterHeight * scale / 2 {
		for x := range width {
			lit := 0
			for half := range 2 {
				if row := p[(2*y+half)/scale]; row != "" && row[x/scale] == '#' {
					lit |= 1 << half
				}
			}
			c.Put((c.W-width)/2+x, y, halves[lit], style)
		}
	}
}
