package chart

import (
	_ "embed"
	"math"
)

//go:embed explorer.js
var explorerScript string

// Track is a sequence of maps of one network, for a slider.
type Track struct {
	Name   string
	Frames []Frame
}

// Frame is one position of the slider.
type Frame struct {
	Caption string
	Graph   *Graph // nil if there is nothing to draw
}

type liveTrack struct {
	Name   string      `json:"name"`
	Radius float64     `json:"radius"`
	Nodes  [][]any     `json:"nodes"` // x, y, role, label
	Edges  [][2]int    `json:"edges"`
	Shapes []string    `json:"shapes"` // by role
	Frames []liveFrame `json:"frames"`
}

type liveFrame struct {
	Caption string  `json:"caption"`
	Nodes   [][]any `json:"nodes"` // colour, text colour, tip, extra radius
	Edges   [][]any `json:"edges"` // colour, width, tip, label, dashed
}

// Explorer returns an HTML fragment that shows the chart's picture, and replaces
// it by a map with zoom, and a slider if there are several frames. It needs no
// ECharts. The chart's first panel holds any of the frames.
func (c Chart) Explorer(tracks []Track) (string, error) { return c.explorer(tracks, false) }

// Animation is [Chart.Explorer] with a button that plays the frames.
func (c Chart) Animation(track Track) (string, error) { return c.explorer([]Track{track}, true) }

func (c Chart) explorer(tracks []Track, play bool) (string, error) {
	first := c.Panels[0].Graph
	data := struct {
		Width    float64     `json:"width"`
		Height   float64     `json:"height"`
		Labelled int         `json:"labelled"`
		Play     bool        `json:"play"`
		Key      string      `json:"key"`
		Scales   []liveScale `json:"scales"`
		Tracks   []liveTrack `json:"tracks"`
	}{Labelled: labelledUpTo, Play: play, Key: first.key()}
	data.Width, data.Height = first.room(500, 400)
	for _, s := range first.scales() {
		data.Scales = append(data.Scales, s.live())
	}
	for _, track := range tracks {
		live := liveTrack{Name: track.Name}
		for _, frame := range track.Frames {
			if frame.Graph != nil && live.Nodes == nil {
				live.place(frame.Graph, data.Width, data.Height)
			}
			live.Frames = append(live.Frames, frame.live())
		}
		data.Tracks = append(data.Tracks, live)
	}
	return c.widget(explorerScript, data)
}

func hundredths(x float64) float64 { return math.Round(100*x) / 100 }

func (t *liveTrack) place(g *Graph, width, height float64) {
	t.Radius = g.radius()
	for _, s := range shapes {
		t.Shapes = append(t.Shapes, s.svgPath())
	}
	for i, at := range g.fitInto(width, height) {
		node := g.Nodes[i]
		t.Nodes = append(t.Nodes, []any{hundredths(at[0]), hundredths(height - at[1]), node.Role, shorten(node.Label)})
	}
	for _, e := range g.Edges {
		t.Edges = append(t.Edges, [2]int{e.From, e.To})
	}
}

func (f Frame) live() liveFrame {
	live, g := liveFrame{Caption: f.Caption}, f.Graph
	if g == nil {
		return live
	}
	for _, n := range g.Nodes {
		fill := g.nodeColour(n)
		live.Nodes = append(live.Nodes, []any{css(fill), css(textOn(fill)), n.Tip, hundredths(g.swell(n))})
	}
	for _, e := range g.Edges {
		colour, width := g.edgeLook(e)
		edge := []any{css(colour), hundredths(width), e.Tip}
		if e.Label != "" || e.Dashed {
			edge = append(edge, shorten(e.Label), e.Dashed)
		}
		live.Edges = append(live.Edges, edge)
	}
	return live
}
