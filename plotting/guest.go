package plotting

import (
	"image"
	"reflect"

	"gonum.org/v1/plot"

	"github.com/crepkit/crepkit/plotting/internal/chart"
)

// echart is what the charts of go-echarts have in common.
type echart interface {
	Validate()
	JSON() map[string]any
}

// FigureOf makes a figure of a drawing of your own: a gonum/plot *plot.Plot, an
// image.Image or a go-echarts chart. [Show] takes those as they are; [Panels] and
// [Figure.Save] need the figure.
//
// A go-echarts chart is interactive only. Its text stays text, so functions given
// with opts.FuncOpts do not run.
func FigureOf(drawing any) *Figure {
	if value := reflect.ValueOf(drawing); value.Kind() == reflect.Pointer && value.IsNil() {
		return missing("FigureOf")
	} else if figure := asFigure(drawing); figure != nil {
		return figure
	}
	return failed("FigureOf got a %T: give it a *plot.Plot, an image.Image or a go-echarts chart", drawing)
}

// asFigure returns nil for an item that is no drawing.
func asFigure(item any) *Figure {
	switch x := item.(type) {
	case *Figure:
		return x
	case *plot.Plot:
		return newFigure(chart.Panel{Title: x.Title.Text, Guest: &chart.Guest{Plot: x}})
	case image.Image:
		if x.Bounds().Empty() {
			return failed("the image has no pixels: give one that has some")
		}
		return newFigure(chart.Panel{Guest: &chart.Guest{Image: x}})
	case echart:
		x.Validate()
		option, err := chart.Tame(x.JSON())
		if err != nil {
			return &Figure{err: err}
		}
		return newFigure(chart.Panel{Option: option}).Interactive()
	}
	return nil
}
