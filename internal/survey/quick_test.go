package survey

import (
	"math"
	"slices"
	"testing"
)

// first returns the given number of each family's cases.
func first(seeds map[Family]int) (cases []Case) {
	for _, family := range Families {
		for seed := 1; seed <= seeds[family]; seed++ {
			cases = append(cases, Generate(family, seed))
		}
	}
	return cases
}

// quick makes a check on some cases. The reference's results for them are in testdata, as
// `bench/survey -cache internal/survey/testdata NAME` wrote them.
func quick(t *testing.T, name string, effort float64, cases []Case) (Check, []Finding) {
	t.Helper()
	check := Checks[slices.IndexFunc(Checks, func(c Check) bool { return c.Name == name })]
	surveyor := Surveyor{Cache: Cache{Dir: "testdata", ReadOnly: true}, Effort: effort}
	var findings []Finding
	for _, c := range cases {
		findings = append(findings, surveyor.Run(t.Context(), check, c))
	}
	s := Summarize(findings, check.Aim)
	t.Logf("%s: %+v", name, s)
	if s.Skipped > s.Compared {
		t.Fatalf("%s left out %d networks of %d", name, s.Skipped, len(findings))
	}
	return check, findings
}

// allWithin fails for each finding that is surely past the aim.
func allWithin(t *testing.T, aim float64, findings []Finding) {
	t.Helper()
	for _, f := range findings {
		if !f.Skipped && f.Excess(aim) > 0 {
			t.Errorf("%v: the error is %.3g: %s", f.Case, f.Error, f.Detail)
		}
	}
}

// inRange leaves out the results that carry a warning.
func inRange(findings []Finding) []Finding {
	return slices.DeleteFunc(findings, func(f Finding) bool { return f.Warned && f.Err == nil })
}

func TestQuickLinear(t *testing.T) {
	for name, seeds := range map[string]map[Family]int{
		"variances": {Classical: 40, Exact: 8, Lags: 40, Jumps: 4},
		"gradients": {Classical: 12, Exact: 4, Lags: 8, Jumps: 1},
	} {
		check, findings := quick(t, name, 1, first(seeds))
		allWithin(t, check.Aim, findings)
	}
}

func TestQuickLifetime(t *testing.T) {
	check, findings := quick(t, "lifetime", 1, first(map[Family]int{Classical: 20, Exact: 12, Lags: 10, Jumps: 4, Trips: 2}))
	all := len(findings)
	findings = inRange(findings)
	allWithin(t, Grossly-1, findings)
	if s := Summarize(findings, check.Aim); s.Outside > s.Compared/10 || s.Compared < all*3/4 {
		t.Errorf("of %d lifetimes %d are in range, and %d of those are outside the aim", all, s.Compared, s.Outside)
	}
	check, findings = quick(t, "rarer", 1, first(map[Family]int{Exact: 12}))
	allWithin(t, check.Aim, findings)
}

// A line reaches π/2 by a machine's jumps, and twice as often by a bus's, on another instanton.
func TestSecondRoute(t *testing.T) {
	check, findings := quick(t, "lifetime", 1, []Case{Generate(Jumps, 1011)})
	allWithin(t, check.Aim, findings)
}

// A trial forcing makes a line slip, where the search for the least one must not end.
func TestTripFormulasNearASlip(t *testing.T) {
	_, findings := quick(t, "trip-formulas", 1, []Case{Generate(Trips, 1024)})
	allWithin(t, Grossly-1, findings)
}

// The formulas alone would put one trip of the second network a third too high.
func TestQuickTrips(t *testing.T) {
	check, findings := quick(t, "trip-chances", 1, first(map[Family]int{Trips: 2}))
	allWithin(t, check.Aim, findings)
}

func TestQuickSmoothness(t *testing.T) {
	for _, name := range []string{"lifetime-gradients", "continuity"} {
		check, findings := quick(t, name, 1, first(map[Family]int{Classical: 2, Exact: 2, Lags: 1}))
		allWithin(t, check.Aim, inRange(findings))
	}
}

func TestQuickSimulation(t *testing.T) {
	for _, run := range []struct {
		name  string
		cases []Case
	}{
		// The last drifts at a high frequency, under slow noise and without an infinite bus.
		{"direct", append(first(map[Family]int{Classical: 12, Exact: 8, Lags: 6, Jumps: 6}), Generate(Exact, 34))},
		{"rare", []Case{Generate(Exact, 1), Generate(Exact, 3), Generate(Exact, 5)}},
	} {
		check, findings := quick(t, run.name, 0.03, run.cases)
		allWithin(t, check.Aim, findings)
		if s := Summarize(findings, check.Aim); math.Abs(s.Bias) > check.Aim+significance*s.BiasError {
			t.Errorf("%s: the bias is %.3f ± %.3f", run.name, s.Bias, s.BiasError)
		}
	}
}
