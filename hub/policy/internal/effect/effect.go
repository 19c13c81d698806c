// Package effect works out what a tool call does: its effects, and the files
// that it reads and writes. What it knows about programs is in the YAML files
// under programs, whose README describes their format.
package effect

import (
	"slices"
	"strings"
)

// Set is some effects.
type Set uint16

// The effects. ReadOnly must be true of all of a call, and the others of any part.
const (
	ReadOnly Set = 1 << iota
	DeletesFiles
	DiscardsWork
	RewritesRemote
	DestroysData
	ChangesInfra
	Publishes
	RunsDownload

	// These say more about a program, and are never reported.
	edits      // it changes nothing but the files that it is said to write
	downloads  // its output or its files come from the network
	interprets // it runs its standard input, unless it is given a source
	prints     // its output is its operands, or else its input
	moves      // it changes the shell's directory

	reported = edits - 1
	proofs   = ReadOnly | edits
	harms    = reported &^ ReadOnly
)

var names = [...]string{
	"read_only", "deletes_files", "discards_work", "rewrites_remote", "destroys_data", "changes_infra", "publishes", "runs_download",
	"edits", "downloads", "interprets", "prints", "moves",
}

// Named returns the effect of that name, or none.
func Named(name string) Set { return named(name) & reported }

func named(name string) Set {
	if i := slices.Index(names[:], name); i >= 0 {
		return 1 << i
	}
	return 0
}

// All is every effect.
const All = reported

// Names lists the effects, and is nil for none.
func (s Set) Names() (list []string) {
	for i, name := range names {
		if s&reported&(1<<i) != 0 {
			list = append(list, name)
		}
	}
	return list
}

func (s Set) String() string { return strings.Join(s.Names(), " ") }

// Result is what a call does.
type Result struct {
	Effects Set
	Files   []File
	// Complete says that the call does nothing but read, and write its Files.
	Complete bool

	Parts []Set // the effects of each part of a command
	// Hides says that a command may do something that none of its parts shows.
	Hides bool
	// Unknown says that something in a command is not read-only and has no other effect.
	Unknown bool
}

// File is a path that a call uses.
type File struct {
	Path   string // cleaned, and joined to the directory if that is known
	Access Access
	Part   int32 // of a command, or -1
}

// Access is how a file is used.
type Access uint8

// The kinds of access.
const (
	Read    Access = 1 << iota
	Write          // or delete
	Whole          // if it is a directory, with all that is in it
	Visible        // with Whole: except for names that start with a dot
	Pattern        // the path has wildcards, which the shell expands
	Unsure         // the path has a variable, or the program may not use it so
)
