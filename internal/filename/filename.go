// Package filename holds the rules for the names of network files. The command
// line needs them before anything is read or computed.
package filename

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Case returns the file that the name of a case stands for: itself, or a
// folder's table of nodes.
func Case(name string) string {
	if info, err := os.Stat(name); err == nil && info.IsDir() {
		return filepath.Join(name, "nodes.csv")
	}
	return name
}

// Lines returns the table of lines that a table of nodes implies, or "".
func Lines(nodes string) string {
	dir, base := filepath.Split(nodes)
	if lines := strings.NewReplacer("nodes", "lines", "Nodes", "Lines", "NODES", "LINES").Replace(base); lines != base {
		return dir + lines
	}
	return ""
}

// others are extensions that promise something other than a JSON network file.
var others = strings.Fields(".m .mat .raw .rawx .dyr .csv .tsv .xlsx .ipynb")

// CheckNetwork refuses a name under which a JSON network file would be taken
// for another format.
func CheckNetwork(path string) error {
	if extension := filepath.Ext(path); slices.Contains(others, strings.ToLower(extension)) {
		return fmt.Errorf("cannot save %s: networks are saved as JSON, not as %s; end the name in .json", path, extension)
	}
	return nil
}
