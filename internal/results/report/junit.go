package report

import (
	"encoding/xml"
	"fmt"
	"io"
	"strings"

	"github.com/meshctl/meshctl/internal/core/scenario"
	"github.com/meshctl/meshctl/internal/results/compare"
)

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	Name    string   `xml:"name,attr"`
	junitCounts
	Suites []junitSuite `xml:"testsuite"`
}

type junitCounts struct {
	Tests    int     `xml:"tests,attr"`
	Failures int     `xml:"failures,attr"`
	Errors   int     `xml:"errors,attr"`
	Time     float64 `xml:"time,attr"`
}

type junitSuite struct {
	Name string `xml:"name,attr"`
	junitCounts
	Timestamp  string          `xml:"timestamp,attr"`
	Properties []junitProperty `xml:"properties>property"`
	Cases      []junitCase     `xml:"testcase"`
	Output     string          `xml:"system-out,omitempty"`
}

type junitProperty struct {
	Name  string `xml:"name,attr"`
	Value string `xml:"value,attr"`
}

type junitCase struct {
	Name    string        `xml:"name,attr"`
	Class   string        `xml:"classname,attr"`
	Failure *junitProblem `xml:"failure"`
	Error   *junitProblem `xml:"error"`
}

type junitProblem struct {
	Message string `xml:"message,attr"`
	Detail  string `xml:",chardata"`
}

// JUnit writes a suite for each run: a case for each expectation, and one for the record being whole.
// The breaches of routing invariants, if they were checked, make a suite of their own.
func JUnit(w io.Writer, subject Subject) error {
	members, err := subject.members()
	if err != nil {
		return err
	}
	all := junitSuites{Name: subject.Run.Plan}
	for _, m := range members {
		all.add(suiteOf(m, subject.Diff))
	}
	if subject.Run.IsSeries() && subject.Run.Interrupted {
		suite := newSuite(subject)
		suite.add(junitCase{Name: "the series is complete", Error: &junitProblem{Message: "it was stopped before its last run"}})
		all.add(suite)
	}
	if breaches := subject.Breaches; breaches != nil {
		suite, invariants := newSuite(subject), junitCase{Name: "the routing invariants hold"}
		if len(breaches) > 0 {
			invariants.Failure = &junitProblem{Message: breaches[0], Detail: strings.Join(breaches, "\n")}
		}
		suite.add(invariants)
		all.add(suite)
	}
	data, err := xml.MarshalIndent(all, "", "  ")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(w, "%s%s\n", xml.Header, data)
	return err
}

func (all *junitSuites) add(suite junitSuite) {
	all.Suites = append(all.Suites, suite)
	all.Tests, all.Failures, all.Errors, all.Time = all.Tests+suite.Tests, all.Failures+suite.Failures, all.Errors+suite.Errors, all.Time+suite.Time
}

func (s *junitSuite) add(c junitCase) {
	c.Class = s.Name
	s.Cases = append(s.Cases, c)
	if s.Tests++; c.Failure != nil {
		s.Failures++
	} else if c.Error != nil {
		s.Errors++
	}
}

func newSuite(s Subject) junitSuite {
	run := s.Run
	return junitSuite{
		Name: fmt.Sprintf("%s (%s, seed %d)", run.Plan, run.Protocol, run.Seed), Timestamp: run.Created.UTC().Format("2006-01-02T15:04:05"),
		Properties: []junitProperty{{"run", string(run.ID)}, {"world", string(run.World)}, {"meshctl", run.Meshctl}},
	}
}

// suiteOf takes the diff of the whole series, since that is what settles an expectation of agreement.
func suiteOf(s Subject, diff *compare.Diff) junitSuite {
	suite, result := newSuite(s), s.Result
	suite.Time = result.Seconds
	for _, metric := range scenario.Metrics() {
		if value, ok := result.Metrics[metric]; ok {
			suite.Properties = append(suite.Properties, junitProperty{string(metric), number(value)})
		}
	}
	if s.Diff != nil {
		suite.Properties = append(suite.Properties, junitProperty{"verdict", string(s.Diff.Verdict)})
		suite.Output = diffText(s.Diff)
	}
	whole := junitCase{Name: "the record is complete"}
	if !result.Complete {
		whole.Error = &junitProblem{Message: "the run was cut short"}
		for _, gap := range result.Gaps {
			whole.Error.Message = "a log has a gap"
			whole.Error.Detail += fmt.Sprintf("%s: %v to %v %s\n", gap.Node, gap.From, gap.To, gap.Why)
		}
	}
	suite.add(whole)
	for _, check := range result.Expectations {
		c := junitCase{Name: check.Subject() + " is " + check.Bounds()}
		if !check.Met {
			c.Failure = &junitProblem{Message: fmt.Sprintf("expected %s, found %s", check.Bounds(), check.Found())}
			if check.Metric == scenario.Agreement && diff != nil {
				c.Failure.Detail = diffText(diff)
			}
		}
		suite.add(c)
	}
	return suite
}

func diffText(d *compare.Diff) string {
	var text strings.Builder
	_ = d.WriteText(&text) // a strings.Builder takes everything
	return text.String()
}
