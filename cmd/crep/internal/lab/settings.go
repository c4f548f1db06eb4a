package lab

import (
	"crypto/sha256"
	_ "embed" // for the plugin
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/crepkit/crepkit/internal/atomicfile"
)

//go:embed plugin.js
var plugin string

const (
	// firstCell follows the set-up cell in a new Go notebook.
	firstCell = "%%\nplotting.Show(datasets.Paper39())"
	// noNews keeps JupyterLab from asking whether it may fetch news.
	noNews = `{"disabledExtensions": {"@jupyterlab/apputils-extension:announcements": true}}`
	// wrapLines keeps code in view in a narrow window. A user's own setting overrides it.
	wrapLines = `{"@jupyterlab/notebook-extension:tracker": {"codeCellConfig": {"lineWrap": true}}}`
	// manifest makes a folder a prebuilt extension. It takes the script's name.
	manifest = `{"name": "crepkit", "version": "1.0.0",
 "jupyterlab": {"extension": true, "_build": {"load": %q, "extension": "./extension"}}}`
)

// configure writes JupyterLab's settings, and the plugin that adds the set-up cell.
func (e Environment) configure(setup string) error {
	cells, err := json.Marshal([]string{setup, firstCell})
	if err != nil {
		return err
	}
	script := fmt.Sprintf("(%s)(%s);\n", plugin, cells)
	scriptName := fmt.Sprintf("static/plugin.%.8x.js", sha256.Sum256([]byte(script))) // browsers cache it by name
	files := map[string]string{
		"config/labconfig/page_config.json":               noNews,
		"config/labconfig/default_setting_overrides.json": wrapLines,
		"data/labextensions/crepkit/package.json":         fmt.Sprintf(manifest, scriptName),
		"data/labextensions/crepkit/" + scriptName:        script,
	}
	for name, text := range files {
		if err := os.MkdirAll(filepath.Dir(e.path(name)), 0o777); err != nil {
			return err
		}
		if err := atomicfile.Write(e.path(name), []byte(text)); err != nil {
			return err
		}
	}
	return e.removeServerHook()
}

// removeServerHook upgrades an installation whose server puts the set-up cell into every new
// notebook, whatever its kernel. The cell's file marks such an installation.
func (e Environment) removeServerHook() error {
	marker := e.path("config", "setup-cell.txt")
	if _, err := os.Stat(marker); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return errors.Join(os.RemoveAll(e.path("config", "jupyter_server_config.py")), os.Remove(marker))
}
