package doctor

import (
	"github.com/meshctl/meshctl/internal/base/diagnosis"
	"github.com/meshctl/meshctl/internal/control/health"
)

const brokerDown health.Check = "broker"

func (s *snapshot) checkBroker(f *findings) {
	if s.brokerErr != nil {
		d := diagnosis.Of(s.brokerErr)
		f.warn("", brokerDown, d.Cause, d.Remedy) // the nodes that it costs are fatal by themselves
	}
}
