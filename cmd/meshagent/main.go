// Command meshagent runs one physical node of a meshctl kit.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"github.com/meshctl/meshctl/agent"
	"github.com/meshctl/meshctl/internal/base/version"
)

// The exit statuses, as meshctl's.
const (
	exitUsage  = 2
	exitFailed = 3
)

const usage = `meshagent runs one physical node of a meshctl kit. Start it as root.

  meshagent [--config FILE] [--state DIR]

  --config FILE  as written by ` + "`meshctl provision`" + ` (default ` + defaultConfig + `)
  --state DIR    where journals are kept (default: state, beside FILE)
  --version      print the version
`

const defaultConfig = "/etc/meshagent/meshagent.yaml"

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A node must outlast the ssh session that started it, and the pipe that took its log.
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE)
	status := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	logger := log.New(stderr, "meshagent: ", 0) // service managers add the time, and a board's own is often wrong
	flags := flag.NewFlagSet("meshagent", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	path, state, tellVersion := flags.String("config", defaultConfig, ""), flags.String("state", "", ""), flags.Bool("version", false, "")
	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprint(stdout, usage)
		return 0
	case err != nil:
		logger.Printf("%v; see meshagent --help", err)
		return exitUsage
	case flags.NArg() > 0:
		logger.Printf("%q is not a flag; name the configuration with --config", flags.Arg(0))
		return exitUsage
	case *tellVersion:
		fmt.Fprintf(stdout, "meshagent %s %s/%s\n", version.String(), runtime.GOOS, runtime.GOARCH)
		return 0
	case runtime.GOOS != "linux":
		logger.Print(agent.Run(ctx, agent.Config{}))
		return exitUsage
	}
	config, err := agent.LoadConfig(*path)
	if err != nil {
		logger.Print(err)
		return exitUsage
	}
	if *state != "" {
		config.StateDir = *state
	}
	config.Deployable, config.Log = true, logger
	if err := agent.Run(ctx, config); err != nil {
		logger.Print(err)
		return exitFailed
	}
	return 0
}
