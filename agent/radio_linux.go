package agent

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net/netip"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/meshctl/meshctl/agent/internal/udpradio"
	"github.com/meshctl/meshctl/agent/internal/wlan"
	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

const (
	checkInterval = time.Second
	// Each attempt at a set-up writes to the flash, so they slow down to this.
	longestRetry = 10 * time.Second
	// firstTryTimeout is how long the agent stays unheard for a radio that is slow to join.
	firstTryTimeout = 5 * time.Second
	// checksBetweenTests spaces the tests of a driver that has yet to answer one.
	checksBetweenTests = 10
)

var (
	// announcing are the ports of the frames by which a neighbour first makes itself known.
	announcing = []mesh.Port{mesh.PortAODV, mesh.PortDSDV, mesh.PortProbe, mesh.PortHopAck}
	allPorts   = append([]mesh.Port{mesh.PortData}, announcing...)
)

// radio is the node host's radio, whether or not the interface can be used at present.
type radio struct {
	settings wlan.Settings
	subnet   netip.Prefix
	record   string
	log      *log.Logger
	problems *problems
	tried    chan struct{} // closed after the first attempt
	endTry   func()

	sockets  atomic.Pointer[udpradio.Radio]
	setup    atomic.Pointer[scenario.RadioSetup]
	attempts atomic.Pointer[wlan.AttemptCounter] // nil unless they are being counted

	mu      sync.Mutex
	iface   *wlan.Interface
	reports health.Reports
	tuning  scenario.Tuning
	refused scenario.Refusal
}

func newRadio(config Config, problems *problems, hasTUN bool) *radio {
	r := &radio{
		settings: config.radio, subnet: config.address.Masked(), record: filepath.Join(config.StateDir, "changes.json"),
		log: config.Log, problems: problems, tried: make(chan struct{}),
	}
	r.setup.Store(&scenario.RadioSetup{})
	r.endTry = sync.OnceFunc(func() { close(r.tried) })
	// The subnet's route belongs to the TUN device. Without one the radio needs it, or rp_filter drops every frame.
	if r.settings.Address = config.address; hasTUN {
		r.settings.Address = netip.PrefixFrom(config.address.Addr(), 32)
	}
	return r
}

func (r *radio) Send(frame mesh.Frame) mesh.Outcome {
	if sockets := r.sockets.Load(); sockets != nil {
		return sockets.Send(frame)
	}
	return mesh.SocketFull
}

func (r *radio) QueueLength() int {
	if sockets := r.sockets.Load(); sockets != nil {
		return sockets.QueueLength()
	}
	return 0
}

func (r *radio) Feedback() mesh.Feedback {
	if sockets := r.sockets.Load(); sockets != nil {
		return sockets.Feedback()
	}
	return mesh.Feedback{}
}

func (r *radio) takeOverflows(visit func(port mesh.Port, frames uint32)) {
	if sockets := r.sockets.Load(); sockets != nil {
		sockets.TakeOverflows(visit)
	}
}

// awaitFirstTry keeps a controller from hearing of a node, and starting a run, a moment before its radio is up.
func (r *radio) awaitFirstTry(ctx context.Context) {
	select {
	case <-r.tried:
	case <-ctx.Done():
	case <-time.After(firstTryTimeout):
	}
}

// keep sets the interface up, and again whenever that comes undone, until ctx ends.
func (r *radio) keep(ctx context.Context, listener udpradio.Listener) {
	if restored, err := wlan.Restore(r.record); err != nil {
		r.log.Print(err)
	} else if restored {
		r.log.Print("restored what an agent that did not exit cleanly had changed")
	}
	for retry := time.Second; ctx.Err() == nil; {
		if err := r.use(ctx, listener); err == nil {
			retry = time.Second
		} else if ctx.Err() == nil {
			r.problems.set(radioPart, new(asProblem(err)))
			r.endTry()
			pause(ctx, retry)
			retry = min(2*retry, longestRetry)
		}
	}
}

func asProblem(err error) health.Problem {
	if problem, ok := errors.AsType[health.Problem](err); ok {
		return problem
	} else if errors.Is(err, syscall.EADDRINUSE) {
		return health.Fatal(health.Held, fmt.Sprintf("another program has %v", err), "stop the other agent or routing daemon")
	}
	return health.Fatal(health.RadioFailed, fmt.Sprintf("it cannot open %v", err), "run the agent as root")
}

// use returns an error if it cannot set the interface up, and nil when it has finished with it.
func (r *radio) use(ctx context.Context, listener udpradio.Listener) error {
	iface, err := wlan.Claim(ctx, r.settings, r.record)
	if err != nil {
		return err
	}
	defer func() {
		if err := iface.Release(); err != nil {
			r.log.Print(err)
		}
	}()
	sockets, err := udpradio.Open(udpradio.Config{
		Interface: r.settings.Interface, Self: mesh.AddrFrom(r.settings.Address.Addr()), Subnet: r.subnet, Ports: allPorts,
	})
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	var work sync.WaitGroup
	defer work.Wait()
	defer stop()
	defer sockets.Close()
	work.Go(func() { sockets.Listen(attemptListener{listener, r}) })
	work.Go(func() {
		if err := iface.Follow(ctx, r.subnet, announcing, sockets.SetSignals); err != nil {
			r.log.Print(err)
		}
	})
	r.log.Print("using ", iface.Describe())
	if setup := iface.Setup(); setup != (scenario.RadioSetup{}) {
		r.log.Print("it sends ", setup)
	}
	if problem, refused := iface.RatesRefused(); refused {
		r.log.Print(problem.Error())
	}
	reports := r.testReports(iface, sockets, "")
	r.offer(iface, sockets)
	defer r.offer(nil, nil)
	r.problems.set(radioPart, nil)
	r.endTry()
	r.watch(ctx, iface, sockets, reports)
	return nil
}

func (r *radio) offer(iface *wlan.Interface, sockets *udpradio.Radio) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.iface = iface
	r.sockets.Store(sockets)
	r.attempts.Store(nil)
	r.applyTuning()
}

// testReports logs a result that is news.
func (r *radio) testReports(iface *wlan.Interface, sockets *udpradio.Radio, was health.Reports) health.Reports {
	reports := iface.TestReports()
	if reports == health.ReportsTrue {
		sockets.TrustReports()
	}
	if reports != was {
		r.log.Print("its driver ", reports.Describe())
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.reports = reports
	return reports
}

// watch returns when ctx ends, or the set-up has come undone.
func (r *radio) watch(ctx context.Context, iface *wlan.Interface, sockets *udpradio.Radio, reports health.Reports) {
	var overflows uint32
	for check := 1; pause(ctx, checkInterval); check++ {
		if total := sockets.Audit(); total != overflows {
			overflows = total
			r.problems.remember(socketPart, health.Warning(health.Overflow,
				fmt.Sprintf("its kernel dropped %d frames that the agent was too slow to read, which makes a run inconclusive", total),
				"send less, or lighten the node's load"))
		}
		if err := iface.Check(); err != nil {
			r.problems.remember(steadinessPart, health.Warning(health.RadioFailed, fmt.Sprintf("%v since the agent set it up", err),
				"look for a program that manages it, a loose radio or a weak power supply"))
			return
		}
		if reports == health.ReportsUntested && check%checksBetweenTests == 0 {
			reports = r.testReports(iface, sockets, reports)
		}
		r.mu.Lock()
		r.readSetup() // a mesh's slot follows its peers
		r.mu.Unlock()
	}
}

// examine adds what takes too long to find out for every heartbeat.
func (r *radio) examine(facts *health.Facts) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.iface != nil {
		facts.Radio = new(r.iface.Describe())
		facts.Radio.Reports, facts.Radio.Setup = r.reports, r.Setup()
		if problem, refused := r.iface.RatesRefused(); refused {
			facts.Problems = append(facts.Problems, problem)
		}
		if problem, managed := r.iface.Managed(); managed {
			facts.Problems = append(facts.Problems, problem)
		}
	} else if facts.Fit() {
		facts.Problems = append(facts.Problems, health.Fatal(health.RadioFailed, fmt.Sprintf("%s has yet to join", r.settings.Interface), "try again in a few seconds"))
	}
}
