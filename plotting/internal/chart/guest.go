package chart

import (
	"fmt"
	"image"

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
