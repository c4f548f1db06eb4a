package plotting

import (
	"fmt"
	"html"
	"path/filepath"
	"strings"

	"github.com/crepkit/crepkit/internal/atomicfile"
	"github.com/crepkit/crepkit/internal/notice"
)

// save writes what render makes for the path's extension.
func save(path string, render func(kind string) ([]byte, error)) error {
	data, err := render(strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")))
	if err == nil {
		err = atomicfile.Write(path, data)
	}
	return notice.Saved(path, err)
}

// showSaved tells a notebook's reader what became of a file.
func showSaved(path string, err error) {
	display.Lock()
	defer display.Unlock()
	if display.HTML == nil {
		return
	}
	if whole, err := filepath.Abs(path); err == nil {
		path = whole
	}
	text, style := "Saved "+path, ""
	if err != nil {
		text, style = "Not saved: "+err.Error(), "color:#d55e00;font-weight:bold"
	}
	display.HTML(fmt.Sprintf(`<div class="%s" style="overflow-wrap:anywhere;%s">%s</div>`, plainText, style, html.EscapeString(text)))
	display.sync()
}
