// Package pki makes and loads a network's certificates.
//
// An Authority lives in a directory that no site needs. It issues bundles: one
// PEM file with a holder's certificate, its key and the trusted authorities.
// Files with keys are readable by their owner only. Loaded files are read again
// when they change, and a bad new file leaves the old content in use.
//
// Concurrent use is safe.
package pki
