package broker

import (
	"fmt"
	"strings"
)

// fatalLog keeps the server off the terminal. It passes on the first fatal
// message, which is the only way that the server reports a failure to start.
type fatalLog chan error

func (log fatalLog) Fatalf(format string, args ...any) {
	if len(args) > 0 && strings.HasSuffix(format, "%v") {
		if _, isError := args[len(args)-1].(error); isError {
			format = strings.TrimSuffix(format, "v") + "w"
		}
	}
	select {
	case log <- fmt.Errorf(format, args...):
	default:
	}
}

func (fatalLog) Errorf(string, ...any)  {}
func (fatalLog) Warnf(string, ...any)   {}
func (fatalLog) Noticef(string, ...any) {}
func (fatalLog) Debugf(string, ...any)  {}
func (fatalLog) Tracef(string, ...any)  {}
