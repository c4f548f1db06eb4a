// Package home locates the folder in which crepkit keeps what it can make again.
package home

import (
	"fmt"
	"os"
	"path/filepath"
)

// Dir returns the absolute path of a folder under CREPKIT_HOME, or if that is
// unset under "crepkit" in the user's cache folder. It does not create it.
func Dir(names ...string) (string, error) {
	root := os.Getenv("CREPKIT_HOME")
	if root == "" {
		cache, err := os.UserCacheDir()
		if err != nil {
			return "", fmt.Errorf("no cache folder: %w; set CREPKIT_HOME to a folder that can be written to", err)
		}
		root = filepath.Join(cache, "crepkit")
	}
	return filepath.Abs(filepath.Join(root, filepath.Join(names...)))
}
