package wlan

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"golang.org/x/sys/unix"

	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/mesh"
)

var errJoinedByAnother = errors.New("another program joined the network")

// joinWithRates joins without them if the driver will not have them.
//
// The rate mask comes first, for two reasons. Once joined, mac80211 refuses a mask without a basic rate, and a mesh's
// or an existing cell's basic rates are not ours to choose. And a driver that refuses any mask chooses its rates in
// firmware, where it may take the join's rates and ignore them, as brcmfmac does.
func (i *Interface) joinWithRates() error {
	s := i.settings
	if i.ratesRefused = i.setDataRate(s.DataRate); i.ratesRefused == nil {
		err := i.device.join(s)
		if !errors.Is(err, unix.EINVAL) {
			return err
		}
		i.ratesRefused = errors.Join(err, i.setDataRate(scenario.AutoRate))
	}
	s.BasicRate = 0
	return i.device.join(s)
}

func (i *Interface) setDataRate(rate scenario.BitRate) error {
	noted := i.changes.RateMask
	if !noted && rate != scenario.AutoRate {
		i.note(func(c *changes) { c.RateMask = true })
	}
	err := i.device.setRateMask(i.settings.Channel, rate)
	if err != nil && i.changes.RateMask != noted {
		i.note(func(c *changes) { c.RateMask = false })
	}
	return err
}

// dataRate is the one that holds when the radio is not tuned.
func (i *Interface) dataRate() scenario.BitRate {
	if i.ratesRefused != nil {
		return scenario.AutoRate
	}
	return i.settings.DataRate
}

// RatesRefused returns a warning if the radio does not send at the data rate that it was given.
func (i *Interface) RatesRefused() (problem health.Problem, refused bool) {
	s := i.settings
	if s.Mode == Untouched || i.dataRate() == s.DataRate {
		return problem, false
	}
	return health.Warning(health.Refused,
		fmt.Sprintf("%s (%s) cannot be held to %s (%v), so it chooses its own rates", s.Interface, i.driver, s.DataRate.Describe(), i.ratesRefused),
		"write data_rate: auto in the inventory and provision it again, or use another radio"), true
}

// Setup reads back how the radio sends when it is not tuned. nl80211 has no way to read a rate mask
// or a multicast rate, so those are the ones that the kernel took.
func (i *Interface) Setup() scenario.RadioSetup {
	s := i.settings
	if s.Mode == Untouched {
		return scenario.RadioSetup{}
	}
	radio := health.Radio{Driver: i.driver, Cell: i.wantedCell()}
	setup := radio.LinuxDefaults()
	if i.ratesRefused == nil {
		setup.DataRate, setup.BroadcastRate = s.DataRate, cmp.Or(s.BasicRate, setup.BroadcastRate)
	}
	if attempts, chained := radio.RetryChain(setup.DataRate); chained {
		setup.Attempts = attempts
	} else {
		setup.Attempts = cmp.Or(i.retryLimit, setup.Attempts)
	}
	if i.reportsStatus {
		setup.Slot = cmp.Or(i.device.slot(), setup.Slot)
	}
	if !i.tuned.TxPower.Known() {
		i.untunedPower = i.txPower()
	}
	setup.TxPower = i.untunedPower
	return setup
}

func (i *Interface) txPower() mesh.Signal {
	const unlimited = 31 // brcmfmac's 127 quarters of a dBm
	power := i.device.txPower()
	if power < 0 || power > scenario.MaxTxPower || i.driver == brcmfmac && power == unlimited {
		return 0
	}
	return power
}

// Tune changes the power and the data rate, and returns what the driver would not do. The zero Tuning puts both back.
func (i *Interface) Tune(t scenario.Tuning) (refusal scenario.Refusal) {
	name := i.settings.Interface
	if i.settings.Mode == Untouched {
		if t != (scenario.Tuning{}) {
			refusal = scenario.Refusal{DataRate: t.DataRate != 0, TxPower: t.TxPower.Known(), Cause: "mode none leaves " + name + " as it is"}
		}
		return refusal
	}
	if t.TxPower != i.tuned.TxPower {
		refusal = i.tunePower(t.TxPower)
	}
	if rate := cmp.Or(t.DataRate, i.dataRate()); rate != cmp.Or(i.tuned.DataRate, i.dataRate()) {
		if err := i.tuneRate(rate); err != nil {
			return refusal.With(scenario.Refusal{DataRate: true, Cause: fmt.Sprintf("%s refuses %s (%v)", name, rate.Describe(), err)})
		}
	}
	i.tuned.DataRate = t.DataRate
	return refusal
}

// tuneRate makes sure that there is a way back before it leaves the radio's own rate.
func (i *Interface) tuneRate(rate scenario.BitRate) error {
	err := i.setDataRate(i.dataRate())
	if err == nil {
		err = i.setDataRate(rate)
	}
	if errors.Is(err, unix.EINVAL) {
		return errors.New("it can change only among its network's basic rates")
	}
	return err
}

func (i *Interface) tunePower(power mesh.Signal) scenario.Refusal {
	name := i.settings.Interface
	if !i.changes.TxPower {
		i.note(func(c *changes) { c.TxPower = true })
	}
	if err := i.device.setTxPower(cmp.Or(power, i.settings.TxPower)); err != nil {
		return scenario.Refusal{TxPower: true, Cause: fmt.Sprintf("%s refuses to change its power (%v)", name, err)}
	}
	i.tuned.TxPower = power
	held := i.txPower()
	if !power.Known() || !held.Known() || math.Abs(float64(held-power)) < 1 {
		return scenario.Refusal{}
	}
	refusal := scenario.Refusal{TxPower: held > power, Cause: fmt.Sprintf("%s sends at %v when it is asked for %v", name, held, power)}
	if held < power {
		refusal.Above = held
	}
	return refusal
}
