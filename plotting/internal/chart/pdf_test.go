package chart

import (
	"bytes"
	"image"
	"image/color"
	"testing"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

func TestOutlinesMatchTheRasterisedText(t *testing.T) {
	const text = "Φδ≈ω²√π" // no kerning pairs, which the rasteriser scales in its own way
	face, at := font.DefaultCache.Lookup(lettering(40, draw.XLeft, draw.YBottom).Font, 40), vg.Point{X: 5, Y: 15}
	path, err := outline(face, at, text)
	if err != nil {
		t.Fatal(err)
	}
	paint := func(stroke func(*vgimg.Canvas)) image.Image {
		canvas := vgimg.NewWith(vgimg.UseWH(320, 60), vgimg.UseDPI(144))
		canvas.SetColor(color.Black)
		stroke(canvas)
		return canvas.Image()
	}
	ours, theirs := paint(func(c *vgimg.Canvas) { c.Fill(path) }), paint(func(c *vgimg.Canvas) { c.FillString(face, at, text) })
	var both, either int
	for y := range ours.Bounds().Dy() {
		for x := range ours.Bounds().Dx() {
			a, _, _, _ := ours.At(x, y).RGBA()
			b, _, _, _ := theirs.At(x, y).RGBA()
			if max(a, b) < 0x8000 {
				both++
			}
			if min(a, b) < 0x8000 {
				either++
			}
		}
	}
	if both < 1000 || both < either*8/10 {
		t.Errorf("they share %d of %d dark pixels", both, either)
	}
}

func TestPDFUsesNoFontThatLacksGreek(t *testing.T) {
	pdf, err := Chart{Panels: []Panel{{Title: "Φδ", Graph: &Graph{Nodes: []Node{{Label: "ω"}}}}}}.Picture("pdf")
	if err != nil || bytes.Contains(pdf, []byte("/FontFile")) {
		t.Errorf("error %v, or an embedded font", err)
	}
}
