// Package e2e holds only tests. They build the alertnode program, run networks
// of it on loopback, break them, and judge by what its users can see.
package e2e
