// Package scale holds only the benchmark of a hub with a large archive.
package scale
