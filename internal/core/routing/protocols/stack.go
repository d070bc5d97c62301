// Package protocols lists the routing protocols and configures one by name.
package protocols

import (
	"fmt"
	"slices"

	"github.com/meshctl/meshctl/internal/core/routing"
	"github.com/meshctl/meshctl/internal/mesh/param"
)

// Default is the protocol of a plan that names none.
const Default routing.Name = "aodv"

// Stack is a protocol with all its parameters settled. Nodes may share one.
type Stack struct {
	routing.Definition
	Settings   routing.Settings
	Forwarding routing.Forwarding
}

// Names returns the name of every protocol.
func Names() []routing.Name {
	var names []routing.Name
	for _, definition := range All() {
		names = append(names, definition.Name)
	}
	return names
}

// Parse finds a protocol's name, whatever its case.
func Parse(text string) (routing.Name, error) {
	name, err := param.ParseChoice(text, Names())
	if err != nil {
		return "", fmt.Errorf("protocol %w", err)
	}
	return name, nil
}

// Configure settles the named protocol's parameters. It passes over a value that only
// another protocol uses, once checked, so that one plan can be run with each of them.
func Configure(name routing.Name, values param.Values) (*Stack, error) {
	name, err := Parse(string(name))
	if err != nil {
		return nil, err
	}
	var chosen *Stack
	var others param.List
	for _, definition := range All() {
		if stack := NewStack(definition); definition.Name == name {
			chosen = stack
		} else {
			others = append(others, stack.Parameters()...)
		}
	}
	if err := slices.Concat(chosen.Parameters(), others).Apply(values); err != nil {
		return nil, err
	}
	return chosen, nil
}

// NewStack returns a protocol with its defaults.
func NewStack(definition routing.Definition) *Stack {
	return &Stack{Definition: definition, Settings: definition.Defaults(), Forwarding: routing.DefaultForwarding()}
}

// Parameters binds the protocol's own parameters and the shared ones.
func (s *Stack) Parameters() param.List {
	return slices.Concat(s.Settings.Parameters(), s.Forwarding.Parameters(s.Name))
}

// ConfigureFor is Configure for values that were chosen under some revision: what they leave out has that revision's default.
func ConfigureFor(revision param.Revision, name routing.Name, values param.Values) (*Stack, error) {
	stack, err := Configure(name, values)
	if err != nil || revision >= param.LatestRevision {
		return stack, err
	}
	return Configure(name, stack.Parameters().Former().With(values))
}

// ValuesFor rewrites values for an agent of some revision, so that it runs as nearly like a present one as it can.
// It states the defaults that have changed, and leaves out the parameters that the agent would refuse.
func ValuesFor(revision param.Revision, name routing.Name, values param.Values) (param.Values, error) {
	stack, err := Configure(name, values)
	if err != nil || revision >= param.LatestRevision {
		return values, err
	}
	values = values.With(nil)
	for _, p := range stack.Parameters() {
		if p.Former != "" {
			values[p.Name] = p.Get()
		}
	}
	for _, definition := range All() {
		for _, p := range NewStack(definition).Parameters() {
			if p.Since > revision {
				delete(values, p.Name)
			}
		}
	}
	return values, nil
}
