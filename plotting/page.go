package plotting

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"encoding/base64"
	"errors"
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/atomicfile"
)

//go:embed page.html
var pageSource string

// page is a report in the making.
type page struct {
	Title    string
	Findings []string
	Sections []section

	ctx     context.Context
	report  *crep.Report
	epsilon float64 // as the user gave it
}

type section struct {
	Heading, Lead string
	Body          template.HTML
}

// SaveReport writes one self-contained web page on the network: the assumptions,
// the margins, the map, the modes, the worst outages, the lifetime and what would
// help most. A part that cannot be computed, or that ctx cuts short, says so in
// its place. At most one set of options may be given.
//
// For a power-flow case, load it with the model datasets.Classical.
func SaveReport(ctx context.Context, path string, network crep.Network, options ...crep.AnalyzeOptions) error {
	return save(path, func(kind string) ([]byte, error) {
		if kind != "html" && kind != "htm" {
			return nil, fmt.Errorf("a report cannot be saved as %q: use .html", "."+kind)
		} else if len(options) > 1 {
			return nil, errors.New("got several AnalyzeOptions: merge them into one")
		} else if err := atomicfile.Check(path); err != nil {
			return nil, err
		}
		report, err := crep.AnalyzeContext(ctx, network, cmp.Or(options...))
		if err != nil {
			return nil, err
		}
		return (&page{Title: network.String(), ctx: ctx, report: report, epsilon: cmp.Or(options...).Epsilon}).render()
	})
}

func (p *page) render() ([]byte, error) {
	for _, part := range []struct {
		heading, lead string
		make          func() ([]any, error)
	}{
		{"Assumptions", "Every figure below rests on these.", p.assumptions},
		{"Margins", "Noise spreads each flow and frequency around its value at rest. The margin is the distance to the limit in standard deviations (σ), and the escape is the probability of being past it at a given instant.", p.margins},
		{"Map", "Dark lines and nodes are the weak ones. Point at one, or tap it, for its figures.", p.riskMap},
		{"Modes", "These are the swings of the machines against each other. A low damping ratio means a swing that rings for long.", p.modes},
		{"Worst outages", "Each line is taken out in turn, and the network is analysed where it then comes to rest.", p.outages},
		{"Lifetime", "This is the mean time until noise alone first takes a line or a frequency to its limit.", p.lifetime},
		{"What would help most", "The gradient of the risk suggests these measures, and each is then analysed in full. Their cost, and the generators' limits, are not known here.", p.remedies},
	} {
		items, err := []any(nil), p.ctx.Err()
		if err == nil {
			items, err = part.make()
		}
		if errors.Is(err, context.Canceled) {
			err = errors.New("the report was interrupted")
		}
		if err != nil {
			items = append(items, "Left out: "+err.Error()+".")
		}
		var body strings.Builder
		err = Frontend{
			HTML: func(fragment string) { body.WriteString(fragment) },
			PNG: func(png []byte) {
				fmt.Fprintf(&body, `<img alt="%s" src="data:image/png;base64,%s">`, part.heading, base64.StdEncoding.EncodeToString(png))
			},
		}.show(io.Discard, items)
		if err != nil {
			return nil, err
		}
		p.Sections = append(p.Sections, section{part.heading, part.lead, template.HTML(body.String())})
	}
	if p.ctx.Err() != nil {
		p.find("The report was interrupted, so parts of it are left out.")
	}
	layout, err := template.New("").Parse(pageSource)
	if err != nil {
		return nil, err
	}
	var b bytes.Buffer
	err = layout.Execute(&b, p)
	return b.Bytes(), err
}

func (p *page) find(format string, args ...any) {
	p.Findings = append(p.Findings, fmt.Sprintf(format, args...))
}
