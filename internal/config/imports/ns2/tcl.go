package ns2

import (
	"iter"
	"strings"
)

// commands splits Tcl into its commands, less comments, each with the number of lines before it.
// A command ends at a semicolon or a line's end, outside quotes and braces.
func commands(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		for line := 0; text != ""; {
			length := commandLength(text)
			if command := strings.TrimSpace(text[:length]); command != "" && command[0] != '#' && !yield(line, command) {
				return
			}
			length = min(length+1, len(text))
			line += strings.Count(text[:length], "\n")
			text = text[length:]
		}
	}
}

func commandLength(text string) int {
	if strings.HasPrefix(strings.TrimLeft(text, " \t"), "#") {
		line, _, _ := strings.Cut(text, "\n")
		return len(line)
	}
	depth, quoted := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\': // escapes the next character; editors leave spaces between it and the line's end
			rest := strings.TrimLeft(text[i+1:], " \t")
			if i++; strings.HasPrefix(rest, "\n") {
				i = len(text) - len(rest)
			}
		case c == '"' && depth == 0:
			quoted = !quoted
		case c == '{' && !quoted:
			depth++
		case c == '}' && depth > 0:
			depth--
		case depth == 0 && (c == '\n' || c == ';' && !quoted):
			return i
		}
	}
	return len(text)
}

// wordsOf returns a command's words, without the quotes and brackets that group them.
func wordsOf(command string) []string {
	return strings.FieldsFunc(command, func(r rune) bool { return strings.ContainsRune(" \t\n\"{}[]\\", r) })
}

// cutWord returns the first word of a command, which may be a [bracketed command], and the rest.
func cutWord(command string) (word, rest string) {
	end := strings.IndexAny(command, " \t")
	if strings.HasPrefix(command, "[") {
		end = strings.IndexByte(command, ']') + 1
	}
	if end <= 0 {
		return command, ""
	}
	return command[:end], strings.TrimLeft(command[end:], " \t\n\\")
}

// cutSchedule parts `$ns at TIME "SCRIPT"` into the time and the script.
func cutSchedule(command string) (time, script string, ok bool) {
	simulator, rest := cutWord(command)
	verb, rest := cutWord(rest)
	time, script = cutWord(rest)
	if simulator[0] != '$' || verb != "at" || script == "" {
		return "", "", false
	}
	if script[0] == '"' || script[0] == '{' {
		script = strings.TrimSuffix(script[1:], map[byte]string{'"': `"`, '{': "}"}[script[0]])
	}
	return time, script, true
}
