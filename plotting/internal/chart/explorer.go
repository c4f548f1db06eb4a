package chart

import (
	_ "embed" // for the script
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
	Frames []liveFrame `json:"frames"`
}

type liveFrame struct {
	Caption string  `json:"caption"`
	Nodes   [][]any `json:"nodes"` // colour, text colour, tip
	Edges   [][]any `json:"edges"` // colour, width, tip
}

// Explorer returns an HTML fragment that shows the chart's picture, and replaces
// it by a map with a slider. The chart's one panel holds any of the frames.
func (c Chart) Explorer(tracks []Track) (string, error) {
	const width, height = 500, 360
	first := c.Panels[0].Graph
	data := struct {
		Width  int         `json:"width"`
		Height int         `json:"height"`
		Key    string      `json:"key"`
		Scales []liveScale `json:"scales"`
		Tracks []liveTrack `json:"tracks"`
	}{Width: width, Height: height, Key: first.key()}
	for _, s := range first.scales() {
		data.Scales = append(data.Scales, s.live())
	}
	tenths := func(x float64) float64 { return math.Round(10*x) / 10 }
	for _, track := range tracks {
		live := liveTrack{Name: track.Name}
		for _, frame := range track.Frames {
			shown := liveFrame{Caption: frame.Caption}
			if g := frame.Graph; g != nil {
				live.Radius, live.Nodes, live.Edges = g.radius(), nil, nil
				for i, place := range g.fitInto(width, height) {
					n, label := g.Nodes[i], ""
					if len(g.Nodes) <= labelledUpTo {
						label = shorten(n.Label)
					}
					live.Nodes = append(live.Nodes, []any{tenths(place[0]), tenths(height - place[1]), n.Role, label})
					shown.Nodes = append(shown.Nodes, []any{css(g.nodeColour(n)), css(textOn(g.nodeColour(n))), n.Tip})
				}
				for _, e := range g.Edges {
					colour, thickness := g.edgeLook(e)
					live.Edges, shown.Edges = append(live.Edges, [2]int{e.From, e.To}), append(shown.Edges, []any{css(colour), tenths(thickness), e.Tip})
				}
			}
			live.Frames = append(live.Frames, shown)
		}
		data.Tracks = append(data.Tracks, live)
	}
	return c.widget(explorerScript, data)
}
