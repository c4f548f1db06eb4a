package chart

import (
	"crypto/rand"
	_ "embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html"
	"os"
	"strings"
)

const (
	echartsURL       = "https://cdn.jsdelivr.net/npm/echarts@5.6.0/dist/echarts.min.js"
	echartsIntegrity = "sha384-pPi0zxBAoDu6+JXW/C68UZLvBUUtU+7zonhif43rqj7pxsGyqyqzcian2Rj37Rss"
	// echartsVariable names a local echarts.min.js to put into the page instead.
	echartsVariable = "CREPKIT_ECHARTS"
)

var (
	//go:embed widget.js
	widgetScript string
	//go:embed interactive.js
	interactiveScript string
)

// Interactive returns an HTML fragment that shows the chart's picture, and
// replaces it by interactive panels once ECharts has loaded.
func (c Chart) Interactive() (string, error) {
	columns, _ := c.grid()
	data := struct {
		URL       string      `json:"url"`
		Integrity string      `json:"integrity,omitempty"`
		Columns   int         `json:"columns"`
		Panels    []livePanel `json:"panels"`
	}{URL: echartsURL, Integrity: echartsIntegrity, Columns: min(columns, 2)}
	if path := os.Getenv(echartsVariable); path != "" {
		script, err := os.ReadFile(path)
		if err != nil {
			return "", fmt.Errorf("%s must name a copy of echarts.min.js, or be unset: %w", echartsVariable, err)
		}
		data.URL, data.Integrity = "data:text/javascript;base64,"+base64.StdEncoding.EncodeToString(script), ""
	}
	styleOf := c.styler()
	for _, p := range c.Panels {
		var live livePanel
		switch {
		case p.Option != nil:
			live = livePanel{Option: p.Option, Guest: true, Height: 420}
		case p.Guest != nil:
			picture, err := Chart{Panels: []Panel{p}}.dataURL()
			if err != nil {
				return "", err
			}
			live.Picture = picture
		default:
			live = p.live(styleOf)
			live.Title = p.Title
			live.Height = max(360, int(1.3*p.size(columns).Y))
			if p.Graph != nil {
				live.Height = int(1.3 * (p.size(columns).Y - 60))
			}
		}
		data.Panels = append(data.Panels, live)
	}
	return c.widget(interactiveScript, data)
}

func (c Chart) dataURL() (string, error) {
	picture, err := c.Picture("png")
	return "data:image/png;base64," + base64.StdEncoding.EncodeToString(picture), err
}

// widget returns the chart's picture and a script that sees the variables
// root, the element around the picture, and data.
func (c Chart) widget(script string, data any) (string, error) {
	picture, err := c.dataURL()
	if err != nil {
		return "", err
	}
	// Marshal escapes <, > and &, so no text can end the script element.
	encoded, err := json.Marshal(data)
	if err != nil {
		return "", fmt.Errorf("cannot encode the chart: %w", err)
	}
	id := "crep-" + rand.Text()
	return fmt.Sprintf(`<div id="%s" class="crep-chart tex2jax_ignore mathjax_ignore" style="max-width:900px;background:#fff;color:#222">`+
		`<img alt="%s" style="max-width:100%%" src="%s"></div>`+
		"<script>(function (id, data) {\n%s%s})(%q, %s);</script>",
		id, html.EscapeString(c.Title()), picture, widgetScript, script, id, encoded), nil
}

// Title joins the panels' titles.
func (c Chart) Title() string {
	var titles []string
	for _, p := range c.Panels {
		if p.Title != "" {
			titles = append(titles, p.Title)
		}
	}
	if titles == nil {
		return "Figure"
	}
	return strings.Join(titles, "; ")
}
