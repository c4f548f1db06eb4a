// Command survey holds the engines against the reference simulator on random networks
// from every regime, and prints the tables of docs/survey.md.
//
//	survey                                   every check on every network
//	survey -checks lifetime -regimes         one check, also by regime
//	survey -checks direct -families lags -seeds 1-20 -worst 20
//	survey -checks lifetime,direct lags-17   on the named networks
//	survey -write lags-17.json lags-17       one network, for the crep command
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/crepkit/crepkit/datasets"
	"github.com/crepkit/crepkit/internal/home"
	"github.com/crepkit/crepkit/internal/parallel"
	"github.com/crepkit/crepkit/internal/survey"
)

var (
	checkNames  = flag.String("checks", "", "the checks to make, with commas between; default: all but step")
	familyNames = flag.String("families", "", "the families to draw from, with commas between; default: all")
	seedRange   = flag.String("seeds", "", "a range such as 1-40; default: the whole survey's")
	part        = flag.Float64("part", 1, "the share of each family's seeds to take, from the first")
	regime      = flag.String("regime", "", "take only the networks of this regime, such as 'light damping'")

	cacheDir   = flag.String("cache", "", "the folder of the reference's results; default: survey, under CREPKIT_HOME")
	cachedOnly = flag.Bool("cached", false, "leave out the networks that the reference has not simulated yet")
	effort     = flag.Float64("effort", 1, "a factor on the work of the engines' simulations")
	timeout    = flag.Duration("timeout", 2*time.Minute, "leave out a network on which one check takes longer")
	workers    = flag.Int("workers", 0, "networks at a time; default: one for each core")

	worst    = flag.Int("worst", 5, "how many of the worst networks to list for each check")
	byRegime = flag.Bool("regimes", false, "give each check's figures by regime too")
	write    = flag.String("write", "", "save the one named network in this JSON file, and check nothing")
	swept    = flag.Float64("t", 0, "with -write: move it this far along the sweep of the check of continuity")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal("survey: ", err)
	}
}

func run() error {
	cases, err := chosenCases()
	if err != nil {
		return err
	}
	if *write != "" {
		return save(cases)
	}
	checks, err := chosenChecks()
	if err != nil {
		return err
	}
	if *cacheDir == "" {
		*cacheDir, err = home.Dir("survey")
		if err != nil {
			return err
		}
	}
	surveyor := survey.Surveyor{Cache: survey.Cache{Dir: *cacheDir, ReadOnly: *cachedOnly}, Effort: *effort}
	var outcomes []outcome
	for _, check := range checks {
		start := time.Now()
		o := outcome{check, make([]survey.Finding, len(cases))}
		parallel.For(*workers, len(cases), func(i int) {
			ctx, cancel := context.WithTimeout(context.Background(), *timeout)
			defer cancel()
			o.findings[i] = surveyor.Run(ctx, check, cases[i])
		})
		fmt.Printf("%s: %d networks in %.0f s\n", check.Name, len(cases), time.Since(start).Seconds())
		o.printWorst(*worst)
		outcomes = append(outcomes, o)
	}
	printSummary(outcomes)
	if *byRegime {
		printRegimes(outcomes)
	}
	return nil
}

func save(cases []survey.Case) error {
	if len(cases) != 1 {
		return errors.New("-write takes one network: name it, as in lags-17 or lags-17-rare")
	}
	network, err := cases[0].Swept(*swept)
	if err != nil {
		return err
	}
	fmt.Printf("%v: use --boundary %s\n", cases[0], cases[0].Boundary)
	return datasets.Save(*write, network)
}

func chosenChecks() ([]survey.Check, error) {
	var names []string
	for _, check := range survey.Checks {
		names = append(names, check.Name)
	}
	if *checkNames == "" {
		return slices.DeleteFunc(slices.Clone(survey.Checks), func(c survey.Check) bool { return c.Name == "step" }), nil
	}
	var checks []survey.Check
	for name := range strings.SplitSeq(*checkNames, ",") {
		i := slices.Index(names, name)
		if i < 0 {
			return nil, fmt.Errorf("unknown check %q: use %s", name, strings.Join(names, ", "))
		}
		checks = append(checks, survey.Checks[i])
	}
	return checks, nil
}

func chosenCases() ([]survey.Case, error) {
	var cases []survey.Case
	for _, name := range flag.Args() {
		c, err := survey.Find(name)
		if err != nil {
			return nil, err
		}
		cases = append(cases, c)
	}
	if len(cases) > 0 {
		return cases, nil
	}
	families := survey.Families
	if *familyNames != "" {
		families = nil
		for name := range strings.SplitSeq(*familyNames, ",") {
			if !slices.Contains(survey.Families, survey.Family(name)) {
				return nil, fmt.Errorf("unknown family %q: use some of %v", name, survey.Families)
			}
			families = append(families, survey.Family(name))
		}
	}
	for _, family := range families {
		first, last, err := seeds(family)
		if err != nil {
			return nil, err
		}
		for seed := first; seed <= last; seed++ {
			if c := survey.Generate(family, seed); *regime == "" || c.In(*regime) {
				cases = append(cases, c)
			}
		}
	}
	if len(cases) == 0 {
		return nil, errors.New("no network is left: widen -seeds or -part, or see -regimes for the names that -regime takes")
	}
	return cases, nil
}

func seeds(family survey.Family) (first, last int, err error) {
	if *seedRange == "" {
		return 1, int(*part * float64(family.Size())), nil
	}
	from, to, isRange := strings.Cut(*seedRange, "-")
	if !isRange {
		to = from
	}
	first, firstErr := strconv.Atoi(from)
	last, lastErr := strconv.Atoi(to)
	if firstErr != nil || lastErr != nil {
		return 0, 0, fmt.Errorf("-seeds is %q: give a seed, or a range such as 1-40", *seedRange)
	}
	return first, last, nil
}
