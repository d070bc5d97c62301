// Package fieldtest rehearses field days. Its tests run the built meshctl against real agent
// processes, brokers and ptys, and break them in mid-run. They never assert how long something
// took, and make a run again only through stall.Retry.
package fieldtest
