package chart

import (
	"encoding/json"
	"fmt"
	"image"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Guest is a drawing made elsewhere. One of its fields is set.
type Guest struct {
	Plot  *plot.Plot
	Image image.Image
}

func (g *Guest) draw(c draw.Canvas) (err error) {
	if g.Image != nil {
		size := vg.Point{X: vg.Length(g.Image.Bounds().Dx()), Y: vg.Length(g.Image.Bounds().Dy())}
		half := size.Scale(min(c.Size().X/size.X, c.Size().Y/size.Y) / 2)
		c.DrawImage(vg.Rectangle{Min: c.Center().Sub(half), Max: c.Center().Add(half)}, g.Image)
		return nil
	}
	defer func() { // gonum/plot panics at a zero on a logarithmic axis, for one
		if fault := recover(); fault != nil {
			err = fmt.Errorf("gonum/plot cannot draw the plot %q: %v", g.Plot.Title.Text, fault)
		}
	}()
	g.Plot.Draw(c)
	return nil
}

// Tame returns a user's ECharts option object as plain data in which no text
// can become markup or a link.
func Tame(option map[string]any) (map[string]any, error) {
	encoded, err := json.Marshal(option)
	if err != nil {
		return nil, fmt.Errorf("the go-echarts chart cannot be encoded (%w): in place of NaN or Inf give nil, which leaves a gap", err)
	}
	var plain map[string]any
	if err := json.Unmarshal(encoded, &plain); err != nil {
		return nil, err
	}
	defuse(plain)
	tips, _ := plain["tooltip"].(map[string]any)
	if tips == nil { // a series may still have a tooltip of its own
		tips = map[string]any{"show": false}
	}
	tips["renderMode"], plain["tooltip"] = "richText", tips // drawn on the canvas, and never as HTML
	return plain, nil
}

// defuse removes what ECharts would follow, or write into the page as HTML.
func defuse(value any) {
	switch x := value.(type) {
	case []any:
		for _, item := range x {
			defuse(item)
		}
	case map[string]any:
		for key, item := range x {
			if text, _ := item.(string); slices.Contains([]string{"link", "sublink", "dataView", "renderMode"}, key) || key == "formatter" && strings.HasPrefix(text, "__f__") {
				delete(x, key)
			}
			defuse(item)
		}
	}
}
