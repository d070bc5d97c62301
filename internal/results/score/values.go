package score

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"

	"github.com/meshctl/meshctl/internal/core/scenario"
)

// Metrics holds the metrics that have data. In JSON the others are null.
type Metrics map[scenario.Metric]float64

func (m Metrics) setRatio(metric scenario.Metric, over, under float64) {
	if under > 0 {
		m[metric] = over / under
	}
}

// MarshalJSON writes every metric, in the order of the tables.
func (m Metrics) MarshalJSON() ([]byte, error) {
	out := []byte{'{'}
	for _, metric := range scenario.Metrics() {
		out = fmt.Appendf(out, "%q:", metric)
		if value, ok := m[metric]; ok {
			out = strconv.AppendFloat(out, value, 'f', -1, 64)
		} else {
			out = append(out, "null"...)
		}
		out = append(out, ',')
	}
	out[len(out)-1] = '}'
	return out, nil
}

// UnmarshalJSON leaves out what is null.
func (m *Metrics) UnmarshalJSON(data []byte) error {
	var values map[scenario.Metric]*float64
	if err := json.Unmarshal(data, &values); err != nil {
		return err
	}
	*m = Metrics{}
	for metric, value := range values {
		if value != nil {
			(*m)[metric] = *value
		}
	}
	return nil
}

// NoData is how text shows a metric that has none.
const NoData = "-"

// Text writes one metric for people.
func (m Metrics) Text(metric scenario.Metric) string {
	if value, ok := m[metric]; ok {
		return Format(metric, value)
	}
	return NoData
}

// Format writes a metric's value with the digits that mean something.
func Format(metric scenario.Metric, value float64) string {
	decimals := 2
	switch size := math.Abs(value); {
	case metric == scenario.PDR:
		decimals = 4
	case value == math.Trunc(value) || size >= 1000:
		decimals = 0
	case size < 0.01:
		decimals = 3
	case size >= 100:
		decimals = 1
	}
	if math.Round(value*math.Pow10(decimals)) == 0 {
		value = 0 // not "-0.000"
	}
	return strconv.FormatFloat(value, 'f', decimals, 64)
}
