package chart

import (
	"fmt"
	"image/color"
	"io"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// pdfCanvas draws text as outlines. vgpdf's own text is limited to
// Windows-1252, and garbles every Φ, δ and √.
type pdfCanvas struct {
	*vgpdf.Canvas
	err error
}

// FillString implements vg.Canvas.
func (c *pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	path, err := outline(face, at, text)
	if err != nil {
		c.err = fmt.Errorf("cannot draw %q in a PDF (%w): save the figure as .svg", text, err)
	} else if len(path) > 0 {
		c.Fill(path)
	}
}

// SetColor implements vg.Canvas. vgpdf takes premultiplied channels for plain
// ones, which would darken every translucent colour.
func (c *pdfCanvas) SetColor(colour color.Color) {
	if plain, is := colour.(color.NRGBA); is {
		colour = color.RGBA(plain)
	}
	c.Canvas.SetColor(colour)
}

// WriteTo implements io.WriterTo.
func (c *pdfCanvas) WriteTo(w io.Writer) (int64, error) {
	if c.err != nil {
		return 0, c.err
	}
	return c.Canvas.WriteTo(w)
}

// outline returns the shapes of the letters, with their baseline starting at pen.
func outline(face font.Face, pen vg.Point, text string) (vg.Path, error) {
	const em = 1024 // pixels, large enough for the rounding not to show
	var (
		buffer   sfnt.Buffer
		path     vg.Path
		last     vg.Point
		previous sfnt.GlyphIndex
	)
	length := func(x fixed.Int26_6) vg.Length { return vg.Length(x) / (64 * em) * face.Font.Size }
	place := func(p fixed.Point26_6) vg.Point { return vg.Point{X: pen.X + length(p.X), Y: pen.Y - length(p.Y)} }
	for _, letter := range text {
		glyph, err := face.Face.GlyphIndex(&buffer, letter)
		if err != nil {
			return nil, err
		}
		if kern, err := face.Face.Kern(&buffer, previous, glyph, fixed.I(em), 0); err == nil { // most pairs have none
			pen.X += length(kern)
		}
		segments, err := face.Face.LoadGlyph(&buffer, glyph, fixed.I(em), nil)
		if err != nil {
			return nil, err
		}
		for _, segment := range segments {
			a := place(segment.Args[0])
			b := place(segment.Args[1])
			c := place(segment.Args[2])
			switch segment.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(a)
			case sfnt.SegmentOpLineTo:
				path.Line(a)
			case sfnt.SegmentOpQuadTo: // PDF has only cubic curves
				path.CubeTo(last.Add(a.Scale(2)).Scale(1.0/3), b.Add(a.Scale(2)).Scale(1.0/3), b)
			case sfnt.SegmentOpCubeTo:
				path.CubeTo(a, b, c)
			}
			last = path[len(path)-1].Pos
		}
		advance, err := face.Face.GlyphAdvance(&buffer, glyph, fixed.I(em), 0)
		if err != nil {
			return nil, err
		}
		pen.X, previous = pen.X+length(advance), glyph
	}
	return path, nil
}
