package plotting

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/crep"
	"github.com/crepkit/crepkit/internal/atomicfile"
	"github.com/crepkit/crepkit/internal/model"
	"github.com/crepkit/crepkit/plotting/internal/study"
)

// ReportOptions adjust [SaveReportWith].
type ReportOptions struct {
	// Epsilon is every machine's frequency band in rad/s. By default the nodes' own limits
	// hold, and a network without any is judged by its lines alone.
	Epsilon float64
	// NoTrips makes the noise the only cause. By default a network keeps its trips, and one that
	// was loaded as datasets.Detailed or Classical, and has none, gets the conventional ones.
	NoTrips bool
	// Recording, if it is given, sets the noise as [crep.Fit] does, and is shown beside the model.
	Recording *crep.Recording
}

// SaveReport writes one self-contained web page that says how often the network passes a
// limit, why, and what would help most; see docs/report.md. A part that cannot be computed,
// or that ctx cuts short, says so in its place. At most one set of options may be given.
//
// Load a power-flow case with the model datasets.Detailed.
func SaveReport(ctx context.Context, path string, network crep.Network, options ...crep.AnalyzeOptions) error {
	if len(options) > 1 {
		return save(path, func(string) ([]byte, error) {
			return nil, errors.New("got several AnalyzeOptions: merge them into one")
		})
	}
	return SaveReportWith(ctx, path, network, ReportOptions{Epsilon: cmp.Or(options...).Epsilon})
}

// SaveReportWith is [SaveReport] with a recording, or without trips.
func SaveReportWith(ctx context.Context, path string, network crep.Network, options ReportOptions) error {
	return save(path, func(kind string) ([]byte, error) {
		if kind != "html" && kind != "htm" {
			return nil, fmt.Errorf("a report cannot be saved as %q: use .html", "."+kind)
		}
		if err := atomicfile.Check(path); err != nil {
			return nil, err
		}
		p := &page{network: withReportTrips(network, options.NoTrips), epsilon: options.Epsilon}
		if err := p.fill(ctx, options.Recording); err != nil {
			return nil, err
		}
		return p.render()
	})
}

func withReportTrips(network crep.Network, none bool) crep.Network {
	converted := realGrid(network) && slices.ContainsFunc(network.Lines, func(l crep.Line) bool { return l.Internal })
	switch {
	case none:
		return network.WithoutTrips()
	case converted && len(network.Trips) == 0:
		return network.AddConventionalTrips()
	}
	return network
}

// page is a report in the making. Its exported fields are the template's.
type page struct {
	Title, Basis string
	Cautions     []string // that change how the whole page reads
	Headline     string
	Answers      []answer
	Limits       template.HTML
	Curves       []picture
	Caption      string // of the curves
	Sections     []section

	network crep.Network
	epsilon float64 // as the user gave it
	fit     *crep.FitResult
	report  *crep.Report
	full    []crep.LineRisk // those that are near or past their rating at rest
	risk    *study.Risk     // without their ratings; nil if it could not be found
}

// answer is a line of the first screen.
type answer struct{ Question, Text string }

type picture struct {
	Title  string
	Source template.URL
}

type section struct {
	Heading string
	Body    template.HTML
}

// The questions, in the order in which the first screen answers them.
const (
	askOverloads = "At rest"
	askWhy       = "Why"
	askRemedy    = "What would help most"
	askNoise     = "The noise alone"
	askRecording = "The recording"
)

var questions = []string{askOverloads, askWhy, askRemedy, askNoise, askRecording}

// part makes the items of a section, and may add to the first screen.
type part struct {
	heading string
	make    func(context.Context) ([]any, error)
}

func (p *page) answer(question string, sentences ...string) {
	p.Answers = append(p.Answers, answer{question, strings.TrimSpace(strings.Join(sentences, " "))})
}

// fill fails only if the network has no state at rest, or cannot be analysed at all.
func (p *page) fill(ctx context.Context, recording *crep.Recording) error {
	parts, err := p.analyse(ctx, recording)
	if err != nil {
		return err
	}
	p.Title, p.Basis = cmp.Or(p.network.Name, "A power network"), p.basis()
	for _, part := range parts {
		items, err := part.make(ctx)
		if err != nil {
			items = append(items, "Left out: "+reason(err)+".")
		}
		if len(items) == 0 {
			continue
		}
		body, err := pageHTML(items...)
		if err != nil {
			return err
		}
		p.Sections = append(p.Sections, section{part.heading, body})
	}
	slices.SortStableFunc(p.Answers, func(a, b answer) int {
		return slices.Index(questions, a.Question) - slices.Index(questions, b.Question)
	})
	if ctx.Err() != nil {
		p.Cautions = append(p.Cautions, "The report was interrupted, so parts of it are left out.")
	}
	return nil
}

// analyse sets the headline, and returns the parts that suit the network, in their order.
func (p *page) analyse(ctx context.Context, recording *crep.Recording) ([]part, error) {
	assumptions, modes := part{"What this rests on", p.assumptions}, part{"Swings between the machines", p.modes}
	var err error
	if recording != nil {
		err = p.takeRecording(ctx, *recording)
	}
	options := crep.AnalyzeOptions{Epsilon: p.epsilon}
	if err == nil {
		p.report, err = crep.AnalyzeContext(ctx, p.network, options)
	}
	var growing *model.UnstableError
	if errors.As(err, &growing) {
		p.answerUnstable(ctx, growing)
		return []part{modes, assumptions}, nil
	}
	if err != nil {
		return nil, err
	}
	p.full = study.FullLines(p.report)
	rest := p.report
	if p.overloaded() {
		rest, err = crep.AnalyzeContext(ctx, study.WithoutRatings(p.network, p.full), options)
	}
	if err == nil {
		p.risk, err = study.Assess(ctx, rest, p.epsilon)
	}
	atRest := part{"Lines near or past their rating at rest", p.overloads}
	margins, riskMap := part{"Margins in normal operation", p.margins}, part{"Map", p.riskMap}
	if err != nil {
		p.Headline = "How often this grid passes a limit is left out: " + reason(err) + "."
		return []part{atRest, margins, riskMap, modes, assumptions}, nil
	}
	if err := p.answerRisk(ctx); err != nil {
		return nil, err
	}
	return []part{
		atRest, {"What would help most", p.remedies}, {"Why", p.causes}, {"The recording", p.recording},
		{"The hazard curves", p.hazard}, {"If a line is out", p.outages}, margins, riskMap, modes, assumptions,
	}, nil
}

func (p *page) overloaded() bool { return len(p.full) > 0 }

func reason(err error) string {
	if errors.Is(err, context.Canceled) {
		return "the report was interrupted"
	}
	return withinExponents(err.Error())
}

// pageHTML shows a string as a paragraph, and anything else as a notebook would.
func pageHTML(items ...any) (template.HTML, error) {
	var body strings.Builder
	frontend := Frontend{HTML: func(fragment string) { body.WriteString(fragment) }}
	for _, item := range items {
		switch item := item.(type) {
		case string:
			body.WriteString("<p>" + template.HTMLEscapeString(item) + "</p>")
		case template.HTML:
			body.WriteString(string(item))
		default:
			if err := frontend.showItem(io.Discard, item); err != nil {
				return "", err
			}
		}
	}
	return template.HTML(body.String()), nil
}

//go:embed page.html
var pageSource string

func (p *page) render() ([]byte, error) {
	layout, err := template.New("").Parse(pageSource)
	if err != nil {
		return nil, err
	}
	var b bytes.Buffer
	err = layout.Execute(&b, p)
	return b.Bytes(), err
}
