package doctor

import (
	"fmt"
	"testing"
	"time"

	"github.com/meshctl/meshctl/internal/control/health"
	"github.com/meshctl/meshctl/internal/mesh"
)

// pis are Raspberry Pis that each give a BSSID of their own. brcmfmac ignores a fixed one (raspberrypi/linux#4429), and makes a
// random cell if it finds none (Infineon/ifx-wireless-drivers#1). In Linux's brcmfmac/cfg80211.c, brcmf_notify_connect_status
// calls cfg80211_ibss_joined when the link comes up, so the BSSID that nl80211 gives can be older than a merge.
func pis(crosses func(from, to int, unicast bool) mesh.Chance) standIn {
	return standIn{nodes: 4, attempts: 7, crosses: crosses, radio: func(node int, radio *health.Radio) {
		radio.Driver, radio.Cell.BSSID = "brcmfmac", fmt.Sprintf("6a:00:00:00:00:%02d", node)
	}}
}

func TestTheLinkTestDecidesWhetherPisAreSplit(t *testing.T) {
	for name, c := range map[string]struct {
		crosses func(from, to int, unicast bool) mesh.Chance
		want    []string
	}{
		"merged":            {crosses: links(1, nil)},
		"merged in a chain": {crosses: links(0, map[string]mesh.Chance{"1-2": 1, "2-3": 1, "3-4": 1})},
		"merged over a weak link": {
			links(0, map[string]mesh.Chance{"1-2": 1, "2-3": 0.3, "3-4": 1}),
			[]string{"warning weak_link n2"},
		},
		"the first is left out": {
			links(0, map[string]mesh.Chance{"2-3": 1, "3-4": 1}),
			[]string{"fatal split_cell n1: wlan0 is in cell 6a:00:00:00:00:01, the others in 6a:00:00:00:00:02, and no link joins it", "warning isolated n1"},
		},
		"two cells": {
			links(0, map[string]mesh.Chance{"1-2": 1, "3-4": 1}),
			[]string{"fatal split_cell n3", "fatal split_cell n4", "warning isolated n3, n4"},
		},
		"only broadcasts cross": {
			func(from, to int, unicast bool) mesh.Chance {
				if unicast && max(from, to) == 4 {
					return 0
				}
				return 1
			},
			[]string{"fatal split_cell n4", "warning no_unicast n4"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			pis(c.crosses).run(t, func(t *testing.T, k *standInKit) {
				expectFindings(t, k.snapshot().checkFully(t.Context(), k.client).Findings, c.want...)
				expectFindings(t, k.snapshot().checkBeforeRun(t.Context(), k.client), c.want...)
			})
		})
	}
}

func TestWithNoLinkTestThePisBSSIDsAreOnlyAWarning(t *testing.T) {
	pis(links(1, nil)).run(t, func(t *testing.T, k *standInKit) {
		s := k.snapshot()
		s.examine(t.Context(), k.client)
		expectFindings(t, s.judge(), "warning split_cell n2: *unless they have merged", "warning split_cell n3", "warning split_cell n4")
	})
}

// A node that starts out of range is no split, and its run need not wait for a link test.
func TestARunInOneCellMakesNoLinkTest(t *testing.T) {
	kit := pis(links(0, nil))
	kit.radio = func(_ int, radio *health.Radio) { radio.Driver, radio.Cell.BSSID = "brcmfmac", "6a:00:00:00:00:01" }
	kit.run(t, func(t *testing.T, k *standInKit) {
		began := time.Now()
		expectFindings(t, k.snapshot().checkBeforeRun(t.Context(), k.client))
		if took := time.Since(began); took >= shortestPass {
			t.Errorf("the checks took %v of simulated time", took)
		}
	})
}
