// Package tun is the Linux device through which a node's applications reach the mesh.
package tun
