package plotting

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/format"
	"github.com/crepkit/crepkit/plotting/internal/chart"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

func lifetimeTables(r *crep.LifetimeResult) []*Table {
	o := r.Options
	t := NewTable(fmt.Sprintf("Lifetime within %s: %s", describeBoundary(r.Network, o.Boundary, o.Epsilon), r.Network), "quantity", "time (s)", "remark")
	remark := "from the likeliest paths"
	if r.Trips != nil {
		remark = "with " + format.Count(len(r.Trips), "trip")
	}
	if !r.InRange {
		remark = "out of the estimate's range"
	} else if r.Mean > 7200 {
		remark += "; about " + format.LogSeconds(r.LogMean)
	}
	t.Add("mean hitting time", logValue(r.LogMean), remark)
	switch {
	case r.Trips != nil:
		t.Add("under the noise alone", noiseTime(r.LogNoiseMean), noiseRemark(r.LogNoiseMean))
	case finite(r.LogMean) && r.LogMean > logEndless:
		t.note("So long a time only says that this noise alone does not reach the boundary. Use it to compare designs.")
	}
	t.warn(false, r.Warnings)
	exits := &Table{Title: "Where the first hit comes", Columns: []string{"kind", "name", "share (%)", "action"}, Shown: 5}
	for _, e := range r.Exits {
		exits.Add(kindOf(e.Line), e.Name, 100*e.Share, e.Action)
	}
	if r.Trips == nil {
		return withAssumptions(r.Network, t, exits)
	}
	return withAssumptions(r.Network, t, causeTable(r), exits)
}

// logEndless is the logarithm of a time in seconds, 1e14 years, past which it only means never.
const logEndless = 50

func noiseTime(logMean float64) any {
	if logMean > logEndless {
		return nil
	}
	return logValue(logMean)
}

func noiseRemark(logMean float64) string {
	if logMean > logEndless {
		return "never, in effect"
	}
	return "about " + format.LogSeconds(logMean)
}

// causeTable gives each cause's share, with what a trip does.
func causeTable(r *crep.LifetimeResult) *Table {
	t := NewTable("Why", "cause", "kind", "share (%)", "hits a year", "P(hit)", "first hit", "effects without noise")
	t.Shown = 12
	byName := map[string]crep.TripRisk{}
	for _, trip := range r.Trips {
		byName[trip.Name] = trip
	}
	for _, c := range r.Causes {
		if c.Kind == crep.NoiseAlone {
			t.Add(causeNames[c.Kind], string(c.Kind), 100*c.Share, c.HitsPerYear)
			continue
		}
		trip := byName[c.Name]
		t.Add(c.Name, string(c.Kind), 100*c.Share, c.HitsPerYear, trip.Hit, trip.FirstHit, trip.Effects.String())
	}
	var shares []string
	for _, kind := range presentCauses(r.Network) {
		shares = append(shares, fmt.Sprintf("%s %.0f%%", causeNames[kind], 100*r.ShareOf(kind)))
	}
	t.note("In all %s hits a year: %s.", format.Number(format.Year/r.Mean, 3), strings.Join(shares, ", "))
	return t
}

func pathTitle(path *crep.Path) string {
	return fmt.Sprintf("Likeliest path to the limit of %s %s", kindOf(path.Line), path.Name)
}

func pathTables(path *crep.Path) []*Table {
	t := &Table{Title: pathTitle(path), Columns: []string{"noise of", "share of the action (%)"}, Shown: 5}
	for _, p := range path.Pushers {
		kind := "node "
		if p.Source {
			kind = "source "
		}
		t.Add(kind+p.Name, 100*p.Share)
	}
	t.note("The action is %.4g, so the path's rate goes with exp(−%.4[1]g).", path.Action)
	t.warn(false, path.Warnings)
	course := motionTable("Its course, up to the hit at zero", path.Network, path.Times, path.Angles, path.Frequencies)
	for i, n := range path.Network.Nodes {
		course.Columns = append(course.Columns, "noise at "+n.ID+" (pu)")
		for j, push := range path.Pushes[i] {
			course.Rows[j] = append(course.Rows[j], push)
		}
	}
	course.hidden = true
	return []*Table{t, course}
}

// pathStart returns the first instant at which the path has visibly left rest.
func pathStart(path *crep.Path) int {
	lead := path.Frequencies[study.NodeIndex(path.Network)[path.Name]]
	if path.Line {
		lead = path.Angles[study.LineIndex(path.Network)[path.Name]]
	}
	rise := math.Abs(lead[len(lead)-1] - lead[0])
	return max(0, slices.IndexFunc(lead, func(x float64) bool { return math.Abs(x-lead[0]) > 0.02*rise })-1)
}

// PathCurves draws how the line or node swings up to its limit on the likeliest
// path, and the noise that pushes it there.
func PathCurves(path *crep.Path) *Figure {
	if blank(path) {
		return missing("PathCurves")
	}
	start := pathStart(path)
	late := func(values []float64) []float64 { return values[start:] }
	times, m := late(path.Times), frequencyMotion(path.Network, each(path.Frequencies, late), math.Abs(path.Limit))
	if path.Line {
		m = angleMotion(path.Network, each(path.Angles, late))
	}
	swing := m.panel(times, path.Name, false)
	lead := swing.Series[len(swing.Series)-1]
	swing.Title = pathTitle(path)
	swing.Series = []chart.Series{lead, {Name: "its limit", Mark: chart.RuleY, Y: lead.Y[len(lead.Y)-1:]}}

	power := powerUnit(path.Network)
	pushes := chart.Panel{Title: "The noise that pushes hardest", Y: chart.Axis{Label: power.label("injected power")}}
	for _, i := range ranking(each(path.Pushes, func(p []float64) float64 { return floats.Norm(p, math.Inf(1)) }), 4) {
		if floats.Norm(path.Pushes[i], 1) > 0 {
			pushes.Series = append(pushes.Series, chart.Series{Name: "noise at " + path.Network.Nodes[i].ID, X: times, Y: power.all(late(path.Pushes[i]))})
		}
	}
	swing.X.Label, pushes.X.Label = "time to the hit (s)", "time to the hit (s)"
	return newFigure(swing, pushes)
}

// PathMap plays the likeliest path on the map: lines by how near their limits
// they are, nodes by the noise that pushes there. It needs no kernel and no
// network. As a static picture it is the instant of the hardest push.
func PathMap(path *crep.Path) *Figure {
	if blank(path) {
		return missing("PathMap")
	}
	figure := Map(path.Network)
	if figure.err != nil {
		return figure
	}
	plan := figure.chart.Panels[0].Graph
	power := powerUnit(path.Network)
	start := pathStart(path)
	strength := make([]float64, len(path.Times))
	for _, pushes := range path.Pushes {
		for j, push := range pushes {
			strength[j] = max(strength[j], math.Abs(push)*power.factor)
		}
	}
	plan.NodeScale = divergingScale(power.label("node: noise"), max(slices.Max(strength), 1e-300))
	plan.EdgeScale = &chart.Scale{Axis: chart.Axis{Label: "line: angle (% of its limit)", Range: [2]float64{0, 100}}, Ramp: chart.Warm}
	frame := func(j int) chart.Frame {
		g := plan.Copy()
		for k, l := range path.Network.Lines {
			g.Edges[k].Value = 100 * math.Abs(path.Angles[k][j]) / cmp.Or(l.Limit, math.Pi/2)
		}
		for i := range g.Nodes {
			g.Nodes[i].Value = path.Pushes[i][j] * power.factor
		}
		return chart.Frame{Caption: fmt.Sprintf("%s: %s s to go", pathTitle(path), format.Number(-path.Times[j], 3)), Graph: g}
	}
	if path.Line {
		plan.Edges[study.LineIndex(path.Network)[path.Name]].Label = path.Name
	}
	still := frame(floats.MaxIdx(strength))
	figure = newFigure(chart.Panel{Title: still.Caption, Graph: still.Graph})
	figure.live = func() (string, error) {
		const mostMarks = 200_000 // over all frames, which keeps the page to some megabytes
		var track chart.Track
		const fewestFrames, mostFrames = 8, 100
		frames := max(fewestFrames, min(mostFrames, mostMarks/(len(plan.Nodes)+len(plan.Edges))))
		for _, time := range crep.Linspace(path.Times[start], 0, frames) {
			j, _ := slices.BinarySearch(path.Times, time)
			track.Frames = append(track.Frames, frame(min(j, len(path.Times)-1)))
		}
		return figure.chart.Animation(track)
	}
	return figure
}
