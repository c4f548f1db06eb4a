package chart

import (
	"fmt"
	"math"
	"strings"
)

// shape is a marker's outline: a regular polygon, or a star.
type shape struct {
	name        string // ECharts' name, if it has the shape
	corners     int
	turn, reach float64 // the first corner's angle, and its distance in radii
	dent        float64 // the share of reach by which every other corner is drawn in
}

// shapes are in the order of the Roles.
var shapes = []shape{
	{name: "circle", corners: 20, reach: 1},
	{name: "rect", corners: 4, turn: math.Pi / 4, reach: 1.25},
	{name: "diamond", corners: 4, reach: 1.3},
	{name: "triangle", corners: 3, turn: math.Pi / 2, reach: 1.35},
	{corners: 16, reach: 1.2, dent: 0.35},
	{corners: 3, turn: -math.Pi / 2, reach: 1.35},
}

const (
	triangle     = 3 // its place in shapes
	seriesShapes = 4 // series take the first so many in turn
)

// outline returns the corners for a radius of 1, with y upwards.
func (s shape) outline() [][2]float64 {
	corners := make([][2]float64, s.corners)
	for i := range corners {
		sin, cos := math.Sincos(s.turn + 2*math.Pi*float64(i)/float64(s.corners))
		reach := s.reach * (1 - s.dent*float64(i%2))
		corners[i] = [2]float64{reach * cos, reach * sin}
	}
	return corners
}

// svgPath returns the outline as SVG path data, with y downwards.
func (s shape) svgPath() string {
	var points []string
	for _, corner := range s.outline() {
		points = append(points, fmt.Sprintf("%.2f %.2f", corner[0], -corner[1]))
	}
	return "M" + strings.Join(points, "L") + "Z"
}

// symbol returns the shape as ECharts takes it.
func (s shape) symbol() string {
	if s.name != "" {
		return s.name
	}
	return "path://" + s.svgPath()
}

// swell is the factor on a node's radius that leaves room for its label inside the shape.
func (r Role) swell() float64 {
	if r >= Wind {
		return 1.3
	}
	return 1
}
