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
	return slices.Concat(s.Settings.Parameters(), s.Forwarding.Parameters())
}
