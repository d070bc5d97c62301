package notation_test

import (
	"strings"
	"testing"

	"github.com/meshctl/meshctl/internal/config/notation"
	"github.com/meshctl/meshctl/internal/testenv"
)

func errorOf[N any](_ N, err error) error { return err }

func TestABadNumberIsBlamedForWhatIsWrongWithIt(t *testing.T) {
	size, count, power := notation.Whole(1, 1460, "bytes", "b"), notation.Whole(1, 5000), notation.Number[float64](0, 40, "dbm")
	for want, err := range map[string]error{
		`"1kB" has the unit kB, which is not read here; use bytes, and write 1000`: errorOf(size("1kB")),
		"use bytes, and write 1024":                               errorOf(size("1 KiB")),
		"use bytes, and write 512":                                errorOf(size("4096 bits")),
		"1500 is out of range; use a whole number from 1 to 1460": errorOf(size("1500")),
		"-5 is out of range":                                      errorOf(size("-5")),
		"99999999999999999999 is out of range":                    errorOf(size("99999999999999999999")),
		"512.5 is not a whole number":                             errorOf(size("512.5")),
		`"1,000" is not a number; write digits`:                   errorOf(size("1,000")),
		"use a plain number, and write 2000":                      errorOf(count("2k")),
		"the unit nodes, which is not read here":                  errorOf(count("20 nodes")),
		"use metres, and write 1500":                              errorOf(notation.Metres("1.5km")),
		"use metres a second, and write 10":                       errorOf(notation.Speed("36 km/h")),
		"use dBm, and write 20":                                   errorOf(power("100mW")),
		"ms or us, and write 120s":                                errorOf(notation.Time("2min")),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAWholeNumberMayBeWrittenAsSpreadsheetsDo(t *testing.T) {
	for _, text := range []string{"1000", "1000.0", "1000.00", "1e3", "+1000", "1000 B"} {
		n, err := notation.Whole(1, 1460, "bytes", "b")(text)
		testenv.Equal(t, text, []any{n, err}, []any{1000, nil})
	}
}
