// Package crepkit is the root of a toolkit for the Critical Escape Probability
// of power networks. The work is done by the packages crep, datasets and
// plotting; this one only carries their source.
package crepkit

import (
	"embed"
	"io/fs"
)

//go:embed go.mod go.sum LICENSE crep datasets plotting internal notebooks/*.ipynb
var source embed.FS

// Source returns the library's source and the notebooks. Notebook cells are
// compiled against it, so an installed crep command needs no clone.
func Source() fs.FS { return source }
