package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/meshctl/meshctl/internal/core/scenario"
)

// readTrace works meshctl's metrics out from ns-2's wireless trace, whose lines begin
// with the action, time, node, layer, reason, packet number and packet type.
func readTrace(trace io.Reader) (outcome, error) {
	var sent, control float64
	var delays []float64
	underWay := map[string]float64{}
	lines := bufio.NewScanner(trace)
	for lines.Scan() {
		fields := strings.Fields(lines.Text())
		if len(fields) < 7 {
			continue
		}
		packet := fields[5]
		switch fields[0] + " " + fields[3] + " " + fields[6] {
		case "s RTR AODV", "f RTR AODV":
			control++
		case "s AGT cbr", "r AGT cbr":
			seconds, err := strconv.ParseFloat(fields[1], 64)
			if err != nil {
				return outcome{}, fmt.Errorf("ns-2's trace is damaged: %w", err)
			}
			if made, ok := underWay[packet]; fields[0] == "s" {
				underWay[packet] = seconds
				sent++
			} else if ok {
				delays = append(delays, 1000*(seconds-made))
				delete(underWay, packet)
			}
		}
	}
	if len(delays) == 0 {
		return outcome{}, errors.Join(errors.New("ns-2 delivered no packet"), lines.Err())
	}
	slices.Sort(delays)
	return outcome{Metrics: map[scenario.Metric]float64{
		scenario.Delivered: float64(len(delays)), scenario.PDR: float64(len(delays)) / sent,
		scenario.DelayP50: delays[(len(delays)-1)/2], scenario.ControlPackets: control,
	}}, lines.Err()
}
