// Package faults holds only tests. They run real hubs, agents and Redis on
// loopback, break them, and check that the promises hold. See docs/faults.md.
package faults
