package filename

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

var recordings = strings.Fields(".csv .tsv .txt .dat .log .gz .zip")

// IsRecording reports whether a name is one that a file of a recording may have.
func IsRecording(name string) bool {
	hidden := strings.HasPrefix(filepath.Base(name), ".")
	return !hidden && slices.Contains(recordings, strings.ToLower(filepath.Ext(name)))
}

// Recordings returns the files that the name of a recording stands for: itself, those
// of a folder, or those that match it as a pattern.
func Recordings(name string) (paths []string) {
	info, err := os.Stat(name)
	if err != nil {
		if matches, _ := filepath.Glob(name); matches != nil {
			return matches
		}
	}
	if err != nil || !info.IsDir() {
		return []string{name}
	}
	entries, _ := os.ReadDir(name)
	for _, entry := range entries {
		if !entry.IsDir() && IsRecording(entry.Name()) {
			paths = append(paths, filepath.Join(name, entry.Name()))
		}
	}
	return paths
}
