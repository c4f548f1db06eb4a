package main

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/crepkit/crepkit/internal/survey"
)

// outcome is one check's findings on every network.
type outcome struct {
	survey.Check
	findings []survey.Finding
}

// size writes an error as a ratio or a share.
func (o outcome) size(err float64) string {
	switch {
	case o.Ratio:
		return fmt.Sprintf("×%.3g", math.Exp(err))
	case err < 1e-4:
		return fmt.Sprintf("%.1e", err)
	}
	return fmt.Sprintf("%.3g%%", 100*err)
}

// printWorst lists the findings furthest past the aim, and why networks were left out.
func (o outcome) printWorst(count int) {
	skipped := map[string]int{}
	var ranked []survey.Finding
	for _, f := range o.findings {
		if f.Skipped {
			skipped[f.Detail]++
		} else {
			ranked = append(ranked, f)
		}
	}
	slices.SortStableFunc(ranked, func(a, b survey.Finding) int { return cmp.Compare(b.Excess(o.Aim), a.Excess(o.Aim)) })
	for _, f := range ranked[:max(0, min(count, len(ranked)))] {
		size := o.size(f.Error)
		switch {
		case f.Err != nil:
			size = "FAILED"
		case f.Warned:
			size += ", warned"
		}
		fmt.Printf("  %s %s: %s\n      %s\n", f.Case.Name(), size, f.Detail, strings.Join(f.Case.Regimes[1:], ", "))
	}
	for _, reason := range slices.Sorted(maps.Keys(skipped)) {
		fmt.Printf("  left out %d: %s\n", skipped[reason], reason)
	}
}

func bias(s survey.Summary) string {
	if s.Compared < 2 {
		return ""
	}
	return fmt.Sprintf("%+.1f ± %.1f%%", 100*math.Expm1(s.Bias), 196*s.BiasError)
}

func row(cells ...any) {
	for _, cell := range cells {
		fmt.Printf("| %v ", cell)
	}
	fmt.Println("|")
}

func header(cells ...any) {
	fmt.Println()
	row(cells...)
	fmt.Println(strings.Repeat("|---", len(cells)) + "|")
}

func printSummary(outcomes []outcome) {
	header("check", "compares", "aim", "networks", "failed", "left out", "within the aim", "surely outside",
		"bias", "median error", "largest", "out of range", "1.5 times off, unwarned")
	for _, o := range outcomes {
		s := survey.Summarize(o.findings, o.Aim)
		aim := fmt.Sprintf("%g%%", 100*o.Aim)
		if o.Aim < 1e-4 {
			aim = fmt.Sprint(o.Aim)
		}
		within := fmt.Sprintf("%.1f%%", 100*float64(s.Within)/float64(max(1, s.Compared+s.Failed)))
		pooled, silent := "", ""
		if o.Ratio {
			pooled, silent = bias(s), fmt.Sprint(s.Silent)
		}
		row(o.Name, o.Title, aim, s.Compared, s.Failed, s.Skipped, within, s.Outside,
			pooled, o.size(s.Median), o.size(s.Largest), s.Warned, silent)
	}
}

// printRegimes gives each check's bias, and its count of networks surely outside the aim or failed.
func printRegimes(outcomes []outcome) {
	sizes := map[string]int{}
	for _, f := range outcomes[0].findings {
		for _, regime := range f.Case.Regimes {
			sizes[regime]++
		}
	}
	titles := []any{"regime", "networks"}
	for _, o := range outcomes {
		titles = append(titles, o.Name)
	}
	header(titles...)
	for _, regime := range slices.Sorted(maps.Keys(sizes)) {
		cells := []any{regime, sizes[regime]}
		for _, o := range outcomes {
			inside := slices.DeleteFunc(slices.Clone(o.findings), func(f survey.Finding) bool { return !f.Case.In(regime) })
			s := survey.Summarize(inside, o.Aim)
			cell := fmt.Sprintf("(%d)", s.Outside+s.Failed)
			if o.Ratio {
				cell = bias(s) + " " + cell
			}
			cells = append(cells, cell)
		}
		row(cells...)
	}
}
