// Package manual holds only tests: that the links in the README and in docs/
// lead somewhere, and that the program accepts their configuration examples.
package manual
