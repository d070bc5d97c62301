package canvas

import "cmp"

// Column is one column of a Table.
type Column struct {
	Title string
	// Least is the width that it keeps whatever it holds, so that changing figures do not shake the table.
	Least int
	// Most, if set, is the width beyond which it cuts its cells short.
	Most  int
	Right bool
	// Extra marks a column to leave out where room is short. The rightmost go first.
	Extra bool
}

// Table is rows under a header. It scrolls to keep its cursor in view.
type Table struct {
	Columns []Column
	Rows    []Line // a span for each column
	Cursor  int    // the chosen row, or NoCursor
}

// NoCursor is for a table in which nothing is chosen.
const NoCursor = -1

const (
	cursorWidth = 2
	columnGap   = 2
	// widestColumn keeps one long name from pushing the other columns off the screen. The last has no limit.
	widestColumn = 40
)

// Height is the number of rows that show all of the table.
func (t Table) Height() int { return len(t.Rows) + 1 }

// Draw returns the room that is left under the table.
func (t Table) Draw(c Canvas) Canvas {
	widths := t.widths(c.W - cursorWidth)
	header := make(Line, len(t.Columns))
	for i, column := range t.Columns {
		header[i] = Dim.S(column.Title)
	}
	t.drawRow(c, 0, header, widths)
	room := c.H - 1
	if len(t.Rows) > room && room > 2 {
		room--
	}
	first := Window(len(t.Rows), room, t.Cursor)
	last := min(first+room, len(t.Rows))
	for i := first; i < last; i++ {
		row := t.Rows[i]
		if i == t.Cursor {
			c.Put(0, 1+i-first, '▸', Chosen)
			row = highlight(row)
		}
		t.drawRow(c, 1+i-first, row, widths)
	}
	if last-first < len(t.Rows) && room < c.H-1 {
		c.Write(cursorWidth, c.H-1, Dim.F("rows %d-%d of %d", first+1, last, len(t.Rows)))
	}
	return c.Below(t.Height())
}

// Window returns the first of count rows to show in some room, with the cursor near the middle.
func Window(count, room, cursor int) int { return clamp(cursor-room/2, count-room) }

func highlight(row Line) Line {
	lit := make(Line, len(row))
	for i, span := range row {
		if lit[i] = span; span.Style == Plain || span.Style == Strong {
			lit[i].Style = Chosen
		}
	}
	return lit
}

func (t Table) drawRow(c Canvas, y int, row Line, widths []int) {
	x := cursorWidth
	for i, span := range row {
		if widths[i] == 0 {
			continue
		}
		if cell := c.Part(x, y, widths[i], 1); t.Columns[i].Right {
			cell.WriteRight(0, span)
		} else {
			cell.Write(0, 0, span)
		}
		x += widths[i] + columnGap
	}
}

// widths are zero for the columns that are left out.
func (t Table) widths(room int) []int {
	widths := make([]int, len(t.Columns))
	total := -columnGap
	for i, column := range t.Columns {
		widths[i] = max(column.Least, Width(column.Title))
		if i == len(widths)-1 && !column.Right && !column.Extra {
			total += widths[i] + columnGap
			widths[i] = room
			break
		}
		for _, row := range t.Rows {
			if i < len(row) && len(row[i].Text) > widths[i] {
				widths[i] = max(widths[i], min(Width(row[i].Text), cmp.Or(column.Most, widestColumn)))
			}
		}
		total += widths[i] + columnGap
	}
	for i := len(widths) - 1; i >= 0 && total > room; i-- {
		if t.Columns[i].Extra {
			total -= widths[i] + columnGap
			widths[i] = 0
		}
	}
	return widths
}
