package main

import (
	"github.com/spf13/cobra"

	"github.com/meshctl/meshctl/internal/base/textfmt"
	"github.com/meshctl/meshctl/internal/core/routing/protocols"
	"github.com/meshctl/meshctl/internal/kit/provision"
	"github.com/meshctl/meshctl/internal/mesh"
)

func (a *app) provisionCommand() *cobra.Command {
	var (
		options  provision.Options
		out      string
		protocol string
		set      []string
	)
	command := &cobra.Command{
		Use:   "provision NODE --out DIR",
		Short: "Write a node's configuration and service files",
		Long: `Write a node's meshagent.yaml, its secrets for the broker, a systemd unit, an OpenWrt init script, and an
install.sh that puts them in place. The folder can be copied anywhere, and never holds the lab's private key.`,
		Example: `  meshctl provision n1 --out kit/n1
  sudo meshagent --config kit/n1/meshagent.yaml`,
		Args: wants("NODE"),
		RunE: func(_ *cobra.Command, args []string) error {
			inv, err := a.inventory()
			if err != nil {
				return err
			}
			if options.Parameters, err = parseSettings(set); err != nil {
				return badInput(err)
			}
			if options.Protocol, err = protocols.Parse(protocol); err != nil {
				return badInput(err)
			}
			result, err := provision.Write(out, inv, mesh.Name(args[0]), options)
			if err != nil {
				return badInput(err)
			}
			if a.json {
				return printJSON(a, struct {
					Format int `json:"format"`
					provision.Result
				}{1, result})
			}
			for _, note := range result.Notes {
				a.notef("%s", note)
			}
			a.printf("Wrote %s in %s.\nCopy that folder and a meshagent to %s, and there run as root: sh install.sh PATH-TO-MESHAGENT\n",
				textfmt.List(result.Files), result.Dir, result.Node)
			return nil
		},
	}
	flags := command.Flags()
	flags.StringVar(&out, "out", "", "write into this `DIR`")
	flags.StringVar(&options.URL, "broker", "", "the broker's `URL` as the node sees it; gives a serial node MQTT as well")
	flags.StringVar(&options.Username, "username", "", "the node's own `USER` on an outside broker")
	flags.StringVar(&options.PasswordFile, "password-file", "", "the `FILE` with that user's password")
	flags.StringVar(&protocol, "protocol", string(protocols.Default), "route with this `NAME` until a controller says otherwise")
	flags.StringVar(&options.JournalLimit, "journal-limit", "", "the largest `SIZE` of one run's journal, like 8MiB (default 256MiB)")
	addSetFlag(command, &set)
	_ = command.MarkFlagRequired("out") // fails only for a flag that is not there
	completeFlag(command, "protocol", completeProtocol())
	return command
}
